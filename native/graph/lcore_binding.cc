// What an lcore's own thread calls.
#include <map>

#include "graph/lcore.h"
#include "graph/nodes/loop_node.h"
#include "graph/script/windows.h"
#include "hash/user_binding.h"
#include "mbuf/flow_fields.h"
#include "packet/five_tuple.h"
#include "packet/segments.h"
#include "support/binding.h"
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
void walk(const Call& call) {
  Attachment& self = attached();
  if (self.hook) throw Failure(EALREADY, "addon", "this lcore is walking");
  self.lcore->begin();
  auto onEvent = std::make_shared<Napi::FunctionReference>(Napi::Persistent(call[0].function()));
  auto turn = [env = call.env, &self, onEvent] {
    static const char* const kNames[] = {"", "switched", "stopped", "failed"};
    Lcore::Event event = self.lcore->runSlice();
    if (event == Lcore::Event::kNone) return;
    if (event != Lcore::Event::kSwitched) self.hook->stop();
    napi_value name;
    if (napi_create_string_utf8(env, kNames[static_cast<int>(event)], NAPI_AUTO_LENGTH, &name) ==
        napi_ok) {
      callQuietly(env, *onEvent, 1, &name);
    }
  };
  self.hook = workarounds::startIdleHook(call.env, turn, [&self] {
    return self.lcore->drowsy() && self.lcore->sleep(self.hook->loopFd(), self.hook->loopTimeout());
  });
}

void openScript(const Call& call) {
  auto id = call[0].integer<uint32_t>(1);
  Bytes memory = call[1].bytes();
  if (memory.size != sizeof(ScriptTable) || reinterpret_cast<uintptr_t>(memory.data) % 8) {
    call[1].refuse("a script table");
  }
  auto run = Napi::Persistent(call[2].function());
  auto [entry, added] = attached().scripts.try_emplace(id);
  if (!added) call[0].refuse("a new id");
  Script& script = entry->second;
  script.run = std::move(run);
  script.memory = Napi::Persistent(call[1].value());
  script.channel = std::make_shared<ScriptChannel>(
      ScriptChannel{id, reinterpret_cast<ScriptTable*>(memory.data),
                    [env = call.env, function = napi_ref(script.run)] {
                      return callQuietly(env, function, 0, nullptr);
                    }});
}

void stage(const Call& call) {
  LcoreGraph& graph = attached().lcore->stage(call[0].resource<Graph>());
  std::vector<Arg> ids = call[1].list();
  for (size_t i = 0; i < ids.size(); i++) {
    auto* node = dynamic_cast<ScriptNode*>(&graph.node(i));
    if (node) node->bind(attached().scripts.at(ids[i].integer<uint32_t>()).channel);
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

// Looks up the 5-tuples of a run of the active script's packets. The arguments are the arrays for
// values, positions and keys.
size_t lookUpBurst(const Call& call) {
  auto& hash = currentUser<HashUser>();
  const Mailbox& mailbox = ThreadUsers::mine().mailbox;
  const ScriptNode* node = ScriptNode::active();
  const unsigned first = mailbox.operation, count = mailbox.count, keySize = hash->config.keySize;
  if (!node || count > kMaxBurst || !isTupleKeySize(keySize))
    throw Failure(EINVAL, "addon", "no such burst");

  uint8_t keys[kMaxBurst * kMaxTupleKey];
  bool absent[kMaxBurst];
  HashBatch batch = hash.batch(keys, count, call[0], call[1]);
  batch.absent = absent;
  auto* keysOut = call[2].optionalArray<uint8_t>(count * keySize);
  std::memset(keys, 0, count * keySize);
  for (unsigned i = 0; i < count; i++) {
    const rte_mbuf* packet = node->packetAt(first + i);
    absent[i] =
        !packet || !writeTupleKey(fiveTupleOf(dissect(packet)), keys + i * keySize, keySize);
  }
  if (keysOut) std::memcpy(keysOut, keys, count * keySize);
  return hash->lookupBulk(*hash.reader, batch);
}

}  // namespace

void bindLcore(Napi::Object exports) {
  define(exports, "lcoreAttach", [](const Call& call) {
    if (attachment) throw Failure(EALREADY, "addon", "this thread is an lcore already");
    auto lcore =
        std::make_unique<Lcore>(call[0].resource<Graph>()->run(), call[1].integer<unsigned>());
    attachment = new Attachment{{}, std::move(lcore)};
    napi_add_env_cleanup_hook(call.env, detach, nullptr);
  });
  define(exports, "lcoreStage", stage);
  define(exports, "lcoreUnstage", [](const Call&) { attached().lcore->unstage(); });
  define(exports, "lcoreWalk", walk);

  define(exports, "scriptOpen", openScript);
  define(exports, "scriptClose",
         [](const Call& call) { attached().scripts.erase(call[0].integer<uint32_t>()); });
  defineRaw(exports, "scriptAllocate", onActiveNode<ScriptNode, &ScriptNode::allocate>);
  defineRaw(exports, "scriptCopy", onActiveNode<ScriptNode, &ScriptNode::copy>);
  define(exports, "scriptLookup", lookUpBurst);
  defineRaw(exports, "loopReceive", onActiveNode<LoopNode, &LoopNode::receive>);
  defineRaw(exports, "loopTransmit", onActiveNode<LoopNode, &LoopNode::transmit>);

  // Making a window's ArrayBuffer sets off a garbage collection, so they are made before traffic.
  define(exports, "windowsForPools", [](const Call&) {
    attached();
    for (const void* chunk : Mempool::memoryChunks()) Windows::mine().find(chunk);
    return Windows::mine().count();
  });
  define(exports, "window", [](const Call& call) {
    auto* base = reinterpret_cast<void*>(Windows::mine().base(call[0].integer<unsigned>()));
    return Napi::ArrayBuffer::New(call.env, base, Windows::kSize);
  });

  define(exports, "mbufLayout", [](const Call& call) {
    attached();
    registerFlowMeta();
    Record layout(call.env);
    layout("mark", offsetof(rte_mbuf, hash.fdir.hi))("markBit",
                                                     __builtin_ctzll(RTE_MBUF_F_RX_FDIR_ID));
    layout("flagBit", __builtin_ctzll(RTE_MBUF_F_RX_FDIR))("meta", rte_flow_dynf_metadata_offs);
    layout("metaBit", __builtin_ctzll(RTE_MBUF_DYNFLAG_RX_METADATA));
    layout("dataOffset", offsetof(rte_mbuf, data_off))("port", offsetof(rte_mbuf, port));
    layout("dataLength", offsetof(rte_mbuf, data_len))("packetLength", offsetof(rte_mbuf, pkt_len));
    layout("bufferLength", offsetof(rte_mbuf, buf_len))("flags", offsetof(rte_mbuf, ol_flags));
    layout("rssHash", offsetof(rte_mbuf, hash.rss))("inputPort", inputPortOffset());
    return layout("rssHashBit", __builtin_ctzll(RTE_MBUF_F_RX_RSS_HASH)).value();
  });
}

}  // namespace dpdk
