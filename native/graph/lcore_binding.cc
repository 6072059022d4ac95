// What an lcore's own thread calls.
#include <map>

#include "graph/lcore.h"
#include "graph/nodes/loop_node.h"
#include "graph/script/windows.h"
#include "hash/lookup_binding.h"
#include "mbuf/flow_fields.h"
#include "packet/five_tuple.h"
#include "packet/segments.h"
#include "packet/shape.h"
#include "workarounds/libuv_idle.h"

namespace dpdk {
namespace {

struct Script {
  std::shared_ptr<ScriptChannel> channel;
  Napi::FunctionReference run;
  Napi::Reference<Napi::Value> memory;

  // Nodes may keep the channel, on another thread and past this one's end.
  ~Script() {
    if (channel) *channel = {};
  }
};

// Declared so that the lcore, whose last act is to read the scripts' counters, goes first.
struct Attachment {
  std::map<uint32_t, Script> scripts;
  std::unique_ptr<Lcore> lcore;
  IdleHook* hook = nullptr;
};

thread_local Attachment* attachment = nullptr;

Attachment& attached() {
  if (!attachment) throw Failure(EINVAL, "addon", "this thread is not an lcore");
  return *attachment;
}

// A cleanup hook, so that a worker gives up its lcore however it ends.
void detach(void*) {
  if (attachment->hook) attachment->hook->stop();
  delete std::exchange(attachment, nullptr);
}

bool callQuietly(napi_env env, napi_ref function, size_t count, const napi_value* arguments) {
  napi_value callee, thrown;
  if (napi_get_reference_value(env, function, &callee) == napi_ok &&
      napi_call_function(env, callee, callee, count, arguments, nullptr) == napi_ok) {
    return true;
  }
  napi_get_and_clear_last_exception(env, &thrown);
  return false;
}

// Walks one slice on each turn of the event loop. A JavaScript timer would do, but would allocate.
void walk(Napi::Env env, Callback<void(LcoreEvent)> listener) {
  Attachment& self = attached();
  if (self.hook) throw Failure(EALREADY, "addon", "this lcore is walking");
  self.lcore->begin();
  auto onEvent =
      std::make_shared<Napi::FunctionReference>(Napi::Persistent(Napi::Function(listener)));
  auto turn = [env, &self, onEvent] {
    Lcore::Event event = self.lcore->runSlice();
    if (event == Lcore::Event::kNone) return;
    if (event != Lcore::Event::kSwitched) self.hook->stop();
    napi_value name;
    if (napi_create_string_utf8(env, namesOf<LcoreEvent>()[static_cast<int>(event)].c_str(),
                                NAPI_AUTO_LENGTH, &name) == napi_ok) {
      callQuietly(env, *onEvent, 1, &name);
    }
  };
  self.hook = workarounds::startIdleHook(env, turn, [&self] {
    return self.lcore->drowsy() && self.lcore->sleep(self.hook->loopFd(), self.hook->loopTimeout());
  });
}

void openScript(Napi::Env env, Within<uint32_t, 1> id, Napi::ArrayBuffer table,
                Callback<void()> handler) {
  if (table.ByteLength() != sizeof(ScriptTable) || reinterpret_cast<uintptr_t>(table.Data()) % 8) {
    refuse("table", "a script table");
  }
  auto run = Napi::Persistent(Napi::Function(handler));
  auto [entry, added] = attached().scripts.try_emplace(id);
  if (!added) refuse("id", "new");
  Script& script = entry->second;
  script.run = std::move(run);
  script.memory = Napi::Persistent(Napi::Value(table));
  script.channel = std::make_shared<ScriptChannel>(ScriptChannel{
      id, static_cast<ScriptTable*>(table.Data()),
      [env, function = napi_ref(script.run)] { return callQuietly(env, function, 0, nullptr); }});
}

// `ids` has that of each node's script, or 0.
void stage(std::shared_ptr<Graph> next, std::vector<uint32_t> ids) {
  LcoreGraph& graph = attached().lcore->stage(std::move(next));
  for (size_t i = 0; i < ids.size(); i++) {
    auto* node = dynamic_cast<ScriptNode*>(&graph.node(i));
    if (node) node->bind(attached().scripts.at(ids[i]).channel);
  }
}

// These are called for each packet or burst, so they skip the usual wrapping. A wrong argument
// reads as zero, and the nodes check ranges.
template <class Owner, auto operation>
napi_value onActiveNode(napi_env env, napi_callback_info info) {
  size_t count = 2;
  napi_value values[2], result = nullptr;
  uint32_t first = 0, second = 0;
  napi_get_cb_info(env, info, &count, values, nullptr, nullptr);
  napi_get_value_uint32(env, values[0], &first);
  int answer = ScriptNode::kNoPacket;
  if (auto* node = dynamic_cast<Owner*>(ScriptNode::active())) {
    if constexpr (std::is_invocable_v<decltype(operation), Owner*, uint32_t>) {
      answer = (node->*operation)(first);
    } else {
      napi_get_value_uint32(env, values[1], &second);
      answer = (node->*operation)(first, second);
    }
  }
  napi_create_int32(env, answer, &result);
  return result;
}

// Looks up the 5-tuples of a run of the active script's packets.
size_t lookUpBurst(HashHandle& hash, const Mailbox& mailbox, OptionalMemory values,
                   OptionalMemory positions, OptionalMemory keysWanted) {
  const ScriptNode* node = ScriptNode::active();
  const unsigned first = mailbox.operation, count = mailbox.count, keySize = hash->config.keySize;
  if (!node || count > kMaxBurst || !isTupleKeySize(keySize))
    throw Failure(EINVAL, "addon", "no such burst");

  uint8_t keys[kMaxBurst * kMaxTupleKey];
  bool absent[kMaxBurst];
  HashBatch batch = hash.batch(keys, count, values, positions);
  batch.absent = absent;
  auto* keysOut = arrayOrNull<uint8_t>(keysWanted, count * keySize);
  std::memset(keys, 0, count * keySize);
  for (unsigned i = 0; i < count; i++) {
    const rte_mbuf* packet = node->packetAt(first + i);
    absent[i] =
        !packet || !writeTupleKey(fiveTupleOf(dissect(packet)), keys + i * keySize, keySize);
  }
  if (keysOut) std::memcpy(keysOut, keys, count * keySize);
  return hash->lookupBulk(*hash.reader, batch);
}

// Offsets into struct rte_mbuf, and bits of its flags. They depend on the DPDK that is running.
struct MbufLayout {
  unsigned dataOffset = offsetof(rte_mbuf, data_off), port = offsetof(rte_mbuf, port);
  unsigned dataLength = offsetof(rte_mbuf, data_len), packetLength = offsetof(rte_mbuf, pkt_len);
  unsigned bufferLength = offsetof(rte_mbuf, buf_len), flags = offsetof(rte_mbuf, ol_flags);
  unsigned rssHash = offsetof(rte_mbuf, hash.rss), mark = offsetof(rte_mbuf, hash.fdir.hi);
  int inputPort = inputPortOffset(), meta = rte_flow_dynf_metadata_offs;
  int rssHashBit = __builtin_ctzll(RTE_MBUF_F_RX_RSS_HASH);
  int markBit = __builtin_ctzll(RTE_MBUF_F_RX_FDIR_ID);
  int flagBit = __builtin_ctzll(RTE_MBUF_F_RX_FDIR);
  int metaBit = __builtin_ctzll(RTE_MBUF_DYNFLAG_RX_METADATA);
  CROSSES(dataOffset, port, dataLength, packetLength, bufferLength, flags, rssHash, mark, inputPort,
          meta, rssHashBit, markBit, flagBit, metaBit)
};

void declareScriptTable(Declarations& out) {
  using Table = ScriptTable;
  using Record = Table::Record;
  out.constants("ScriptLayout", {OFFSET(Table, counters),
                                 OFFSET(Table, inputs),
                                 OFFSET(Table, scattered),
                                 OFFSET(Table, records),
                                 OFFSET(Table, verdicts),
                                 {"bytes", sizeof(Table)},
                                 {"counterCount", kMaxNamedCounters},
                                 {"capacity", Table::kCapacity},
                                 {"newPackets", kMaxNewPacketsPerWalk}});
  out.constants("ScriptRecord", {OFFSET(Record, data),
                                 OFFSET(Record, length),
                                 OFFSET(Record, mbuf),
                                 OFFSET(Record, windows),
                                 {"bytes", sizeof(Record)}});
  out.constants("Verdict", {{"toQueue", Table::kToQueue},
                            {"gone", Table::kGone},
                            {"badEdge", Table::kBadEdge},
                            {"threw", Table::kThrew},
                            {"undecided", Table::kUndecided}});
  out.constants("ShapeBit",
                {{"eth", kShapeEth}, {"ipv4", kShapeIpv4}, {"udp", kShapeUdp}, {"tcp", kShapeTcp}});
}

const Binding lcores([](Addon& addon) {
  addon.define("lcoreAttach(graph, lcore)",
               [](Napi::Env env, std::shared_ptr<Graph> graph, unsigned index) {
                 if (attachment)
                   throw Failure(EALREADY, "addon", "this thread is an lcore already");
                 auto lcore = std::make_unique<Lcore>(graph->run(), index);
                 attachment = new Attachment{{}, std::move(lcore)};
                 napi_add_env_cleanup_hook(env, detach, nullptr);
               });
  addon.define("lcoreStage(graph, scripts)", stage);
  addon.define("lcoreUnstage()", [] { attached().lcore->unstage(); });
  addon.define("lcoreWalk(onEvent)", walk);
});

const Binding scripts([](Addon& addon) {
  declareScriptTable(addon.declarations);
  addon.define("scriptOpen(id, table, run)", openScript);
  addon.define("scriptClose(id)", [](uint32_t id) { attached().scripts.erase(id); });
  addon.define("scriptLookup(values, positions, keys)", lookUpBurst);
  addon.defineRaw<int(uint32_t)>("scriptAllocate(length)",
                                 onActiveNode<ScriptNode, &ScriptNode::allocate>);
  addon.defineRaw<int(uint32_t)>("scriptCopy(index)", onActiveNode<ScriptNode, &ScriptNode::copy>);
  addon.defineRaw<int(uint32_t, uint32_t)>("loopReceive(queue, max)",
                                           onActiveNode<LoopNode, &LoopNode::receive>);
  addon.defineRaw<int(uint32_t)>("loopTransmit(queue)",
                                 onActiveNode<LoopNode, &LoopNode::transmit>);

  // Making a window's ArrayBuffer sets off a garbage collection, so they are made before traffic.
  addon.define("windowsForPools()", [] {
    attached();
    for (const void* chunk : Mempool::memoryChunks()) Windows::mine().find(chunk);
    return Windows::mine().count();
  });
  addon.define("window(id)", [](Napi::Env env, unsigned id) {
    return Napi::ArrayBuffer::New(env, reinterpret_cast<void*>(Windows::mine().base(id)),
                                  Windows::kSize);
  });
  addon.define("mbufLayout()", [] {
    attached();
    registerFlowMeta();
    return MbufLayout();
  });
});

}  // namespace
}  // namespace dpdk
