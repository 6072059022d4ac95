#include "ethdev/driver_care.h"
#include "workarounds/pcap_writes.h"

namespace dpdk {
namespace {

// The driver opens its files as it is added, and again each time that it restarts.
class PcapCare final : public DriverCare {
 public:
  explicit PcapCare(const DeviceRequest&) { workarounds::countUnwritten(unwritten_); }

  void starting(const Device&, const PortConfig&, const Mempool&) override {
    workarounds::countUnwritten(unwritten_);
  }

  void amendStats(const Device&, rte_eth_stats& stats) override {
    const uint64_t packets = unwritten_->packets, bytes = unwritten_->bytes;
    stats.oerrors += packets;
    stats.opackets -= std::min(stats.opackets, packets);
    stats.obytes -= std::min(stats.obytes, bytes);
  }

  void resetStats(const Device&) override { unwritten_->packets = unwritten_->bytes = 0; }

 private:
  const std::shared_ptr<workarounds::Unwritten> unwritten_ =
      std::make_shared<workarounds::Unwritten>();
};

const CareKind kind("net_pcap", makeCare<PcapCare>);

}  // namespace
}  // namespace dpdk
