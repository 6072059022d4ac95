// What has to be done around one driver's calls. A driver that needs any has a file in drivers/:
//
//   const CareKind kind("net_name", makeCare<NameCare>);
#pragma once

#include <rte_ethdev.h>

#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "ethdev/port_config.h"

namespace dpdk {

struct DriverQuirks {
  std::string driver;
  Quirks quirks;
  CROSSES(driver, quirks)
};

// A device to be added.
struct DeviceRequest {
  std::string name, devargs;
  // Where the device's name tells it.
  std::optional<std::string> driver;
  std::vector<std::string> loopedCaptures;
  // Every driver in the table, and what to assume of the others.
  std::vector<DriverQuirks> table;
  Quirks otherwise;
  CROSSES(name, devargs, driver, loopedCaptures, table, otherwise)

  // The first value of this key in the devargs.
  std::optional<std::string> argument(const char* key) const;
};

// One for each port. It is made just before the device is probed, or just after where the request
// names no driver, and is destroyed when the device has been removed or could not be added.
// The steps of a port's life hold controlMutex(), and run in the device's network namespace up to
// started(). Those that are not noexcept may throw a Failure, which fails the step.
class DriverCare {
 public:
  static std::unique_ptr<DriverCare> make(const std::string& driver, const DeviceRequest& request);
  virtual ~DriverCare() = default;

  // What the driver is probed with.
  virtual std::string devargs(const DeviceRequest& request) { return request.devargs; }
  // May correct what the driver says of itself.
  virtual void added(Device&) noexcept {}
  // May take out of the configuration what the driver would accept and then ignore. An MTU that
  // it takes out is kept in software.
  virtual void configuring(const Device&, PortConfig&) {}
  // Before the Rx queues are set up, and after that has failed, to throw a better reason.
  virtual void settingUp(const Device&, const PortConfig&, const Mempool&) {}
  virtual void explain(const Device&) {}
  // The queues are set up, and rte_eth_dev_start comes next.
  virtual void starting(const Device&, const PortConfig&, const Mempool&) {}
  virtual void started(const Device&) {}
  // Around rte_eth_dev_stop, which also follows a start that failed.
  virtual void stopping(const Device&) noexcept {}
  virtual void stopped(const Device&) noexcept {}
  // Just before rte_eth_dev_close.
  virtual void closing(const Device&) noexcept {}
  // Kept until the close has let go of controlMutex(), which a port that it frees would need.
  virtual std::shared_ptr<void> parts() { return nullptr; }

  // These two hold the port's lock. The first adds what the driver fails to count.
  virtual void amendStats(const Device&, rte_eth_stats&) {}
  virtual void resetStats(const Device&) {}
  // Held around those two, and around every call for the driver's counters.
  virtual std::unique_lock<std::mutex> steadyCounters() { return {}; }
  // False while the driver cannot give or reset its extended counters.
  virtual bool hasOwnXstats() { return true; }
  // False while the link is down, whatever the driver says.
  virtual bool hasPeer() const { return true; }
};

class CareKind {
 public:
  using Make = std::unique_ptr<DriverCare> (*)(const DeviceRequest&);
  CareKind(const char* driver, Make make);
};

template <class Care>
std::unique_ptr<DriverCare> makeCare(const DeviceRequest& request) {
  return std::make_unique<Care>(request);
}

}  // namespace dpdk
