// On a socket, virtio_user waits without limit for its backend, on whichever thread calls it. So it
// talks to a stand-in on an inner socket, and the real backend gets its rings while the port runs.
#include <sys/socket.h>

#include <filesystem>

#include "eal/log.h"
#include "ethdev/port.h"
#include "ethdev/sockets/socket_care.h"
#include "ethdev/sockets/tx_check.h"
#include "ethdev/sockets/vhost_backend.h"
#include "ethdev/sockets/virtio_features.h"
#include "workarounds/virtio_memory.h"
#include "workarounds/virtio_rings.h"

namespace dpdk {
namespace {

using namespace vhost_user;

constexpr uint64_t kChecksums = RTE_ETH_TX_OFFLOAD_UDP_CKSUM | RTE_ETH_TX_OFFLOAD_TCP_CKSUM;

uint16_t whileServed(uint16_t, uint16_t, rte_mbuf**, uint16_t count, void* backend) {
  return static_cast<const Backend*>(backend)->serving() ? count : 0;
}

// The driver would go on stripping tags in every later configuration.
void stopStripping(const Device& device) {
  const int tagging = rte_eth_dev_get_vlan_offload(device.id);
  if (tagging > 0) rte_eth_dev_set_vlan_offload(device.id, tagging & ~RTE_ETH_VLAN_STRIP_OFFLOAD);
}

// For a virtio NIC, which has the same driver.
class VirtioNicCare final : public DriverCare {
 public:
  explicit VirtioNicCare(const DeviceRequest&) {}
  void stopped(const Device& device) noexcept override { stopStripping(device); }
};

// For a device of the kernel's, which is always there.
class VirtioDeviceCare : public SocketCare {
 public:
  explicit VirtioDeviceCare(const DeviceRequest& request)
      : ringSize_(numberArgument(request, "queue_size", 256)),
        vectorized_(numberArgument(request, "vectorized", 0)) {}

  void added(Device& device) noexcept override { device.quirks.needsWholeBursts = vectorized_; }

  void configuring(const Device&, PortConfig& config) override {
    config.rxDescriptors = std::min(config.rxDescriptors, ringSize_);
    config.txDescriptors = std::min(config.txDescriptors, ringSize_);
  }

  void stopped(const Device& device) noexcept override { stopStripping(device); }

 protected:
  const uint16_t ringSize_;

 private:
  const bool vectorized_;
};

class VirtioSocketCare final : public VirtioDeviceCare {
 public:
  explicit VirtioSocketCare(const DeviceRequest& request)
      : VirtioDeviceCare(request),
        backend_(std::make_shared<Backend>(
            request.name, SocketAddress{request.argument("path").value_or(""), SOCK_STREAM},
            numberArgument(request, "server", 0))) {
    workarounds::hideExternalMemoryFromVirtio();
  }

  ~VirtioSocketCare() override { backend_->close(); }

  std::string devargs(const DeviceRequest& request) override {
    const auto known = backend_->open([this] { return renew(); });
    // Not every backend keeps to the order, so that is assumed only on request.
    const uint64_t assumed =
        virtio::kUsual | (numberArgument(request, "in_order", 0) ? virtio::kInOrder : 0);
    features_ = known.value_or(assumed);
    // For emptyRings(), whatever the backend has.
    recorder_.emplace(request.name, features_ | virtio::kTxChecksum,
                      [this](const Message& table) { backend_->changeMemory(table); });
    return withArguments(request, {{"path", recorder_->path()}, {"server", {}}});
  }

  void added(Device& device) noexcept override {
    VirtioDeviceCare::added(device);
    port_ = device.id;
    if (!(features_ & virtio::kTxChecksum)) device.info.tx_offload_capa &= ~kChecksums;
  }

  void configuring(const Device& device, PortConfig& config) override {
    VirtioDeviceCare::configuring(device, config);
    config_ = config;
  }

  void starting(const Device&, const PortConfig& config, const Mempool& pool) override {
    config_ = config;
    pool_ = std::static_pointer_cast<Mempool>(Resources::find(pool.serial()));
    check_.emplace(port_, config.txQueues, whileServed, backend_.get());
  }

  void started(const Device&) override {
    offerRings();
    backend_->awaitServing();
  }

  void stopping(const Device&) noexcept override {
    const bool returned = backend_->withdraw();
    if (!layout_) return;
    countLosses();
    if (returned) return;
    layout_->withdrawBuffers();
    // A copy that it has begun then ends in an mbuf, and not in whatever has replaced the pool.
    backend_->keepWhileShared(std::make_shared<Use<Mempool>>(Use<Mempool>::ifOpen(pool_)));
    for (const auto& [index, ring] : layout_->rings) {
      backend_->keepWhileShared(
          workarounds::keepRing(reinterpret_cast<void*>(ring.at.descriptors)));
    }
  }

  void stopped(const Device& device) noexcept override {
    check_.reset();
    try {
      // A start that failed.
      if (!layout_ && config_.rxInterrupts) dismissHandler();
      layout_.reset();
      if (pool_) emptyRings();
    } catch (const Failure&) {
      // The next start fails in the same way, and says why.
    }
    pool_.reset();
    VirtioDeviceCare::stopped(device);
  }

  bool hasPeer() const override { return backend_->serving(); }

 private:
  void offerRings() {
    Layout layout = recorder_->layout();
    if (!layout.memory) {
      throw Failure(E2BIG, "start",
                    "the EAL's memory lies in over 8 files, which a backend cannot map",
                    "start the process with --single-file-segments, or without hugepages");
    }
    const uint32_t used = 2 * std::max(config_.rxQueues, config_.txQueues);
    layout.rings.erase(layout.rings.lower_bound(used), layout.rings.end());
    layout_ = layout;
    backend_->offer(std::move(layout));
  }

  // What is in the rings goes with them.
  void countLosses() {
    keepCounters(port_);
    kept_.oerrors += layout_->unsent();
    rte_mbuf* packets[64];
    for (uint16_t queue = 0; queue < config_.rxQueues; queue++) {
      for (uint32_t drained = 0; drained < ringSize_;) {
        const uint16_t count = rte_eth_rx_burst(port_, queue, packets, RTE_DIM(packets));
        if (count == 0) break;
        rte_pktmbuf_free_bulk(packets, count);
        kept_.imissed += count;
        drained += count;
      }
    }
    rte_eth_stats_reset(port_);
  }

  // The driver keeps its rings and their mbufs over a stop, and makes new ones only when it is
  // asked for other features. The queues remain, for whoever reads counters or removes callbacks.
  void emptyRings() {
    rte_eth_conf conf{};
    LogScope().check(rte_eth_dev_conf_get(port_, &conf), "rte_eth_dev_conf_get",
                     "cannot make new rings");
    conf.intr_conf = {};
    conf.txmode.offloads = conf.txmode.offloads & kChecksums ? 0 : kChecksums;
    configureIdle(conf, config_.rxQueues, config_.txQueues);
  }

  // A configuration with interrupts installs a handler, which only a stop after a start removes.
  void dismissHandler() {
    rte_eth_conf conf{};
    conf.intr_conf.lsc = 1;
    configureIdle(conf, 0, 1);
    if (rte_eth_dev_start(port_) == 0) rte_eth_dev_stop(port_);
  }

  void configureIdle(const rte_eth_conf& conf, uint16_t rxQueues, uint16_t txQueues) {
    LogScope log;
    const auto check = [&](int result) {
      log.check(result, "rte_eth_dev_configure", "cannot make new rings");
    };
    check(rte_eth_dev_configure(port_, rxQueues, txQueues, &conf));
    // The driver fits this to its rings.
    constexpr uint16_t kAll = 32768;
    for (uint16_t queue = 0; queue < rxQueues; queue++) {
      check(rte_eth_rx_queue_setup(port_, queue, kAll, SOCKET_ID_ANY, nullptr, pool_->raw()));
    }
    for (uint16_t queue = 0; queue < txQueues; queue++) {
      check(rte_eth_tx_queue_setup(port_, queue, kAll, SOCKET_ID_ANY, nullptr));
    }
  }

  // The next backend gets new rings, as nobody knows how far the last one had come.
  bool renew() {
    const std::shared_ptr<Port> port = Port::byId(port_);
    if (!port) return false;
    std::unique_lock<std::mutex> guard;
    try {
      guard = port->lockRunning("renew");
    } catch (const Failure&) {
      return false;
    }
    {
      const PortPause pause(port_);
      if (layout_) countLosses();
      layout_.reset();
      rte_eth_dev_stop(port_);
      // A configuration with interrupts makes new rings by itself.
      if (!config_.rxInterrupts) emptyRings();
      PortConfig config = config_;
      configureDevice(port->device(), config);
      setUpRxQueues(port->device(), config, *pool_);
      setUpTxQueues(port->device(), config);
      LogScope().check(rte_eth_dev_start(port_), "rte_eth_dev_start", "cannot make new rings");
      offerRings();
    }
    guard.unlock();
    wakeSleepers(port_);
    return true;
  }

  const std::shared_ptr<Backend> backend_;
  std::optional<LayoutRecorder> recorder_;
  uint64_t features_ = 0;
  uint16_t port_ = 0;
  // These change while the port starts or stops, or else with its lock.
  PortConfig config_;
  std::shared_ptr<Mempool> pool_;
  std::optional<Layout> layout_;
  std::optional<TxCheck> check_;
};

const CareKind nic("net_virtio", makeCare<VirtioNicCare>);
const CareKind kind("net_virtio_user",
                    [](const DeviceRequest& request) -> std::unique_ptr<DriverCare> {
                      std::error_code ignored;
                      const std::string path = request.argument("path").value_or("");
                      return std::filesystem::is_character_file(path, ignored)
                                 ? makeCare<VirtioDeviceCare>(request)
                                 : makeCare<VirtioSocketCare>(request);
                    });

}  // namespace
}  // namespace dpdk
