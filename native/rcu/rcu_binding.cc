#include "eal/shared_binding.h"
#include "rcu/defer_queue.h"
#include "rcu/rcu.h"

namespace dpdk {
namespace {

using RcuUser = UserOf<Rcu>;

struct ReaderUser final : RcuUser {
  ReaderUser(std::shared_ptr<Rcu> rcu, std::string name)
      : RcuUser(rcu), reader(Reader::join(rcu->readers, std::move(name), false)) {
    if (reader) return;
    throw Failure(ENOSPC, "rte_rcu_qsbr_thread_register",
                  text(rcu->label(), " has ", Rcu::kMaxReaders, " readers, which is the limit"),
                  "close the readers that are done");
  }
  const std::unique_ptr<Reader> reader;
};

struct QueueUser final : RcuUser {
  QueueUser(std::shared_ptr<Rcu> rcu, uint32_t size, uint32_t trigger, uint32_t batch)
      : RcuUser(rcu), queue(rcu->readers, size, trigger, batch) {}
  DeferQueue queue;
};

uint64_t tokenIn(const Mailbox& mailbox) {
  return mailbox.number >= 0 && mailbox.number < 0x1p53 ? mailbox.number : 0;
}

uint64_t start(RcuUser& rcu, Mailbox&) { return rcu->readers->start(); }

// Gives -1 for a token that is yet to be handed out.
int check(RcuUser& rcu, Mailbox& mailbox) {
  uint64_t token = tokenIn(mailbox);
  if (token > __atomic_load_n(&rcu->readers->raw()->token, __ATOMIC_RELAXED)) return -1;
  return rcu->readers->passed(token);
}

template <auto report>
int onReader(ReaderUser& user, Mailbox&) {
  (user.reader->operator->()->*report)();
  return 0;
}

unsigned defer(QueueUser& user, Mailbox&) { return user.queue.enqueue(); }
unsigned reclaim(QueueUser& user, Mailbox& mailbox) { return user.queue.reclaim(mailbox.count); }

}  // namespace

void bindRcu(Napi::Object exports) {
  define(exports, "rcuOpen", [](const Call& call) {
    auto rcu = call[0].value().IsNumber() ? sharedObject<Rcu>(call[0])
                                          : Shared::make<Rcu>(call[0]["label"].string());
    return describeNewUser(call.env, std::make_shared<RcuUser>(rcu)).value();
  });
  defineByMailbox<RcuUser, start>(exports, "rcuStart");
  defineByMailbox<RcuUser, check>(exports, "rcuCheck");
  define(exports, "rcuReaders", [](const Call& call) {
    std::vector<Napi::Value> all;
    for (const auto& state : currentUser<RcuUser>()->readers->states(call[0].integer<uint64_t>())) {
      Record reader(call.env);
      all.push_back(
          reader("name", state.name)("online", state.online)("pending", state.pending).value());
    }
    return all;
  });

  define(exports, "rcuRegister", [](const Call& call) {
    auto user = std::make_shared<ReaderUser>(currentUser<RcuUser>().pointer(), call[0].string());
    return describeNewUser(call.env, user).value();
  });
  defineByMailbox<ReaderUser, onReader<&QsbrReader::online>>(exports, "rcuOnline");
  defineByMailbox<ReaderUser, onReader<&QsbrReader::offline>>(exports, "rcuOffline");
  defineByMailbox<ReaderUser, onReader<&QsbrReader::quiescent>>(exports, "rcuQuiescent");

  define(exports, "deferQueueOpen", [](const Call& call) {
    auto user = std::make_shared<QueueUser>(
        currentUser<RcuUser>().pointer(), call[0].integer<uint32_t>(1, DeferQueue::kMaxSize),
        call[1].integer<uint32_t>(), call[2].integer<uint32_t>(1));
    return describeNewUser(call.env, user).value();
  });
  defineByMailbox<QueueUser, defer>(exports, "deferQueueEnqueue");
  defineByMailbox<QueueUser, reclaim>(exports, "deferQueueReclaim");
}

}  // namespace dpdk
