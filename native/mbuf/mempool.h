#pragma once

#include <rte_mbuf.h>

#include <string>
#include <vector>

#include "support/resource.h"

namespace dpdk {

struct MempoolConfig {
  std::string label;
  uint32_t size;
  uint16_t dataRoom;  // without the headroom
  uint32_t cacheSize;
  int socket;
};

class Mempool final : public Resource {
 public:
  static constexpr uint16_t kMaxDataRoom = UINT16_MAX - RTE_PKTMBUF_HEADROOM;

  explicit Mempool(const MempoolConfig& config);

  rte_mempool* raw() const { return pool_; }
  uint16_t dataRoom() const { return rte_pktmbuf_data_room_size(pool_) - RTE_PKTMBUF_HEADROOM; }
  uint32_t available() const { return rte_mempool_avail_count(pool_); }

  // Where the memory of every pool starts.
  static std::vector<const void*> memoryChunks();
  // Returns what the calling lcore has cached to every pool.
  static void flushCaches();
  // A closed pool is freed only when its last mbuf is back, as some may sit in a port's queue.
  // With `force`, for when no port is left, it is freed regardless.
  static void freeClosed(bool force = false);

 private:
  void release() noexcept override;

  rte_mempool* pool_;
};

}  // namespace dpdk
