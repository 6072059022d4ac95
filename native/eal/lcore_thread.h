#pragma once

#include <vector>

namespace dpdk {

// While it exists, the thread that made it is pinned to `cpus` and registered as a DPDK lcore.
class LcoreThread {
 public:
  explicit LcoreThread(const std::vector<unsigned>& cpus);
  ~LcoreThread();
  LcoreThread(const LcoreThread&) = delete;

  unsigned id() const { return id_; }

 private:
  unsigned id_;
};

// The CPUs that the calling thread may run on.
std::vector<unsigned> allowedCpus();

}  // namespace dpdk
