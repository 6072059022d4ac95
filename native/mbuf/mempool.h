#pragma once

#include <rte_mbuf.h>

#include <optional>
#include <string>
#include <vector>

#include "support/resource.h"

namespace dpdk {

class Stock;

struct MempoolConfig {
  std::string label;
  uint32_t size;
  uint16_t dataRoom;  // without the headroom
  uint32_t cacheSize;
  int socket;
  // How many of its mbufs are meant to wait in Tx rings. If given, it grows on demand by as many as
  // the ports' rings can hold beyond that.
  std::optional<uint32_t> forTxRings = std::nullopt;
};

class Mempool final : public Resource {
 public:
  static constexpr uint16_t kMaxDataRoom = UINT16_MAX - RTE_PKTMBUF_HEADROOM;

  explicit Mempool(const MempoolConfig& config);

  rte_mempool* raw() const { return pool_; }
  uint16_t dataRoom() const { return rte_pktmbuf_data_room_size(pool_) - RTE_PKTMBUF_HEADROOM; }
  uint32_t capacity() const;
  uint32_t available() const;
  bool ranDry() const;

  // Where the memory of every pool starts.
  static std::vector<const void*> memoryChunks();
  // Returns what the calling lcore has cached to every pool.
  static void flushCaches();
  // A closed pool is freed only when its last mbuf is back, as some may sit in a port's queue.
  // With `force`, for when no port is left, it is freed regardless.
  static void freeClosed(bool force = false);

 private:
  void release() noexcept override;

  // These two last until it has closed and its mbufs are back. The stock may be null.
  rte_mempool* pool_;
  Stock* stock_;
};

// While it exists, the Tx rings of a port can hold this many mbufs of any pool.
class TxRingRoom {
 public:
  explicit TxRingRoom(uint32_t mbufs);
  ~TxRingRoom();
  TxRingRoom(const TxRingRoom&) = delete;

 private:
  const uint32_t mbufs_;
};

}  // namespace dpdk
