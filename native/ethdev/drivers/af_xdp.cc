#include <rte_malloc.h>
#include <unistd.h>

#include <cstring>

#include "eal/runtime.h"
#include "ethdev/driver_care.h"
#include "ethdev/kernel_interface.h"
#include "workarounds/af_xdp_sockets.h"

namespace dpdk {
namespace {

using Sockets = workarounds::AfXdpSockets;

// What the driver puts in the fill ring of each queue.
constexpr uint32_t kFilled = 2048;

// Linux takes the pool as one stretch of memory, in frames of at most a page.
void requireFit(const Device& device, const PortConfig& config, const Mempool& pool) {
  const char* operation = "rte_eth_rx_queue_setup";
  const rte_mempool& raw = *pool.raw();
  if (rte_mempool_calc_obj_size(raw.elt_size, raw.flags, nullptr) > unsigned(getpagesize())) {
    throw Failure(EINVAL, operation,
                  text("the mbufs of ", pool.label(), " are larger than a page, which ",
                       device.label, " cannot use"),
                  "use a pool with a dataRoom of at most 3,584");
  }
  if (pool.available() < kFilled * config.rxQueues) {
    throw Failure(ENOBUFS, operation,
                  text(device.label, " keeps ", kFilled, " mbufs for each queue, and ",
                       pool.label(), " has ", pool.available(), " free"),
                  "size the pool by port.poolNeeds()");
  }
}

class AfXdpCare final : public DriverCare {
 public:
  explicit AfXdpCare(const DeviceRequest& request) {
    // Such sockets belong to several devices at once.
    if (request.argument("shared_umem").value_or("0") != "0") return;
    sockets_ = Sockets::follow(request.argument("xdp_prog").has_value());
    if (sockets_) sockets_->attend();
  }

  void added(Device& device) noexcept override {
    unfinished_ = device.quirks.leavesUnfinished = interfaceIsVeth(device.info.if_index);
    if (sockets_) sockets_->leave();
  }

  // The rings are made once, and their size is a power of two.
  void configuring(const Device&, PortConfig& config) override {
    config.rxDescriptors = config.txDescriptors =
        descriptors_ ? descriptors_ : rte_align32pow2(config.rxDescriptors);
  }

  void settingUp(const Device& device, const PortConfig& config, const Mempool& pool) override {
    requireFit(device, config, pool);
    if (sockets_) sockets_->attend(pool.raw());
  }

  void explain(const Device& device) override {
    const int error = sockets_ ? sockets_->refusal() : 0;
    if (error == 0) return;
    throw Failure(
        error, "xsk_socket__create",
        text("Linux refuses an AF_XDP socket for ", device.label, " (", strerror(error), ")"),
        error == EBUSY     ? "another program has that queue of the interface; end it, or choose "
                             "another start_queue"
        : error == EPERM   ? "run as root, or with CAP_NET_RAW, CAP_NET_ADMIN and CAP_BPF"
        : error == ENOBUFS ? "raise the limit on locked memory (ulimit -l)"
                           : "check that the interface has that queue, and an MTU that XDP allows");
  }

  void starting(const Device& device, const PortConfig& config, const Mempool&) override {
    descriptors_ = config.rxDescriptors;
    if (sockets_) sockets_->leave();
    for (uint16_t queue = 0; queue < config.rxQueues; queue++) {
      if (sockets_) sockets_->noteFilled(queue);
      const auto* callback = rte_eth_add_rx_callback(device.id, queue, afterBurst, this);
      if (!callback) {
        throw Failure(ENOMEM, "rte_eth_add_rx_callback", text("cannot start ", device.label),
                      kMoreMemoryRemedy);
      }
      callbacks_.push_back(callback);
    }
  }

  void stopped(const Device& device) noexcept override {
    for (uint16_t queue = 0; queue < callbacks_.size(); queue++) {
      rte_eth_remove_rx_callback(device.id, queue, callbacks_[queue]);
      rte_free(const_cast<rte_eth_rxtx_callback*>(callbacks_[queue]));
    }
    callbacks_.clear();
    if (!sockets_) return;
    sockets_->leave();
    if (descriptors_ == 0) sockets_->discard();
  }

  void closing(const Device&) noexcept override {
    if (sockets_) sockets_->attend();
  }

  void amendStats(const Device&, rte_eth_stats& stats) override {
    const Sockets::Losses now = losses();
    const uint64_t unsent = now.sent - atReset_.sent;
    stats.imissed += now.received - atReset_.received;
    stats.ierrors += overlong_;
    stats.oerrors += unsent;
    stats.opackets -= std::min(stats.opackets, unsent);
  }

  void resetStats(const Device&) override {
    atReset_ = losses();
    overlong_ = 0;
  }

 private:
  Sockets::Losses losses() const { return sockets_ ? sockets_->losses() : Sockets::Losses(); }

  // Linux may fill an mbuf's padding too, beyond the end of its buffer.
  static uint16_t afterBurst(uint16_t, uint16_t queue, rte_mbuf** packets, uint16_t count, uint16_t,
                             void* self) {
    auto& care = *static_cast<AfXdpCare*>(self);
    if (count > 0 && care.sockets_) care.sockets_->noteFilled(queue);
    uint16_t kept = 0;
    for (uint16_t i = 0; i < count; i++) {
      if (likely(packets[i]->data_off + packets[i]->data_len <= packets[i]->buf_len)) {
        if (care.unfinished_) packets[i]->ol_flags |= RTE_MBUF_F_RX_L4_CKSUM_NONE;
        packets[kept++] = packets[i];
      } else {
        rte_pktmbuf_free(packets[i]);
        care.overlong_++;
      }
    }
    return kept;
  }

  std::unique_ptr<Sockets> sockets_;
  // XDP does not say whether a checksum is unfinished, and behind a veth any may be.
  bool unfinished_ = false;
  uint16_t descriptors_ = 0;  // once the queues are set up
  std::vector<const rte_eth_rxtx_callback*> callbacks_;
  Sockets::Losses atReset_;
  std::atomic<uint64_t> overlong_{0};
};

const CareKind kind("net_af_xdp", makeCare<AfXdpCare>);

}  // namespace
}  // namespace dpdk
