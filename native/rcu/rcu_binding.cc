#include "eal/handle_binding.h"
#include "rcu/defer_queue.h"
#include "rcu/rcu.h"

namespace dpdk {
namespace {

using RcuHandle = HandleOf<Rcu>;

struct ReaderHandle final : RcuHandle {
  ReaderHandle(std::shared_ptr<Rcu> rcu, std::string name)
      : RcuHandle(rcu), reader(Reader::join(rcu->readers, std::move(name), false)) {
    if (reader) return;
    throw Failure(ENOSPC, "rte_rcu_qsbr_thread_register",
                  text(rcu->label(), " has ", Rcu::kMaxReaders, " readers, which is the limit"),
                  "close the readers that are done");
  }
  const std::unique_ptr<Reader> reader;
};

struct QueueHandle final : RcuHandle {
  QueueHandle(std::shared_ptr<Rcu> rcu, uint32_t size, uint32_t trigger, uint32_t batch)
      : RcuHandle(rcu), queue(rcu->readers, size, trigger, batch) {}
  DeferQueue queue;
};

struct RcuReaderState {
  std::string name;
  bool online, pending;
  CROSSES(name, online, pending)
};

uint64_t tokenIn(const Mailbox& mailbox) {
  return mailbox.number >= 0 && mailbox.number < 0x1p53 ? mailbox.number : 0;
}

uint64_t start(RcuHandle& rcu, Mailbox&) { return rcu->readers->start(); }

// Gives -1 for a token that is yet to be handed out.
int check(RcuHandle& rcu, Mailbox& mailbox) {
  uint64_t token = tokenIn(mailbox);
  if (token > __atomic_load_n(&rcu->readers->raw()->token, __ATOMIC_RELAXED)) return -1;
  return rcu->readers->passed(token);
}

template <auto report>
int onReader(ReaderHandle& handle, Mailbox&) {
  (handle.reader->operator->()->*report)();
  return 0;
}

unsigned defer(QueueHandle& handle, Mailbox&) { return handle.queue.enqueue(); }
unsigned reclaim(QueueHandle& handle, Mailbox& mailbox) {
  return handle.queue.reclaim(mailbox.count);
}

const Binding binding([](Addon& addon) {
  addon.define("rcuCreate(label)", [](std::string label) {
    requireEal();
    return own(std::make_shared<Rcu>(label));
  });
  addon.define("rcuOpen(rcu)", [](Use<Rcu> rcu) { return useAs<RcuHandle>(received(rcu)); });
  defineByMailbox<RcuHandle, start>(addon, "rcuStart");
  defineByMailbox<RcuHandle, check>(addon, "rcuCheck");
  addon.define("rcuReaders(token)", [](RcuHandle& rcu, uint64_t token) {
    std::vector<RcuReaderState> all;
    for (const auto& each : rcu->readers->states(token))
      all.push_back({each.name, each.online, each.pending});
    return all;
  });

  addon.define("rcuRegister(name)", [](RcuHandle& rcu, std::string name) {
    return useAs<ReaderHandle>(rcu.pointer(), name);
  });
  defineByMailbox<ReaderHandle, onReader<&QsbrReader::online>>(addon, "rcuOnline");
  defineByMailbox<ReaderHandle, onReader<&QsbrReader::offline>>(addon, "rcuOffline");
  defineByMailbox<ReaderHandle, onReader<&QsbrReader::quiescent>>(addon, "rcuQuiescent");

  addon.declarations.constants("DeferQueueLimit", {{"capacity", DeferQueue::kMaxSize}});
  addon.define("deferQueueOpen(capacity, trigger, batch)",
               [](RcuHandle& rcu, Within<uint32_t, 1, DeferQueue::kMaxSize> capacity,
                  uint32_t trigger, Within<uint32_t, 1> batch) {
                 return useAs<QueueHandle>(rcu.pointer(), capacity, trigger, batch);
               });
  defineByMailbox<QueueHandle, defer>(addon, "deferQueueEnqueue");
  defineByMailbox<QueueHandle, reclaim>(addon, "deferQueueReclaim");
});

}  // namespace
}  // namespace dpdk
