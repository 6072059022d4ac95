// net_ena notices that its device has stopped, and asks for a reset, only from an rte_timer.
#include "eal/timers.h"
#include "ethdev/driver_care.h"

namespace dpdk {
namespace {

class EnaCare final : public DriverCare {
 public:
  explicit EnaCare(const DeviceRequest&) {}
  void started(const Device&) override { watchdog_.emplace(); }
  void stopping(const Device&) noexcept override { watchdog_.reset(); }

 private:
  std::optional<TimerUse> watchdog_;
};

const CareKind kind("net_ena", makeCare<EnaCare>);

}  // namespace
}  // namespace dpdk
