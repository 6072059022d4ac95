#pragma once

#include <exception>
#include <thread>

#include "classify/classifier.h"
#include "support/waker.h"

namespace dpdk::classify {

// One Classifier::stage on a thread of its own. It cannot use Node's pool: an environment that ends
// waits for its work there before it runs any cleanup hook, so nothing could cancel the build.
class BuildThread {
 public:
  // Calls `done` when finish() no longer has to wait.
  BuildThread(std::shared_ptr<Classifier> classifier, std::vector<Rule> added,
              std::vector<int32_t> deleted, std::string descriptions, Napi::Function done)
      : classifier_(std::move(classifier)), done_(done, "node-dpdk classifier") {
    done_.keepAlive(done.Env(), true);
    thread_ = std::thread([this, added = std::move(added), deleted = std::move(deleted),
                           descriptions = std::move(descriptions)] {
      try {
        classifier_->stage(added, deleted, descriptions);
      } catch (const std::exception&) {
        failure_ = std::current_exception();
      }
      done_.wake();
    });
  }

  ~BuildThread() {
    if (!thread_.joinable()) return;
    classifier_->cancelBuilds();
    thread_.join();
  }

  // Throws what the build threw.
  void finish() {
    thread_.join();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  const std::shared_ptr<Classifier> classifier_;
  Waker done_;
  std::exception_ptr failure_;
  std::thread thread_;
};

}  // namespace dpdk::classify
