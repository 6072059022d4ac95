// What a port's driver has said of faults in its device. From the first word of one until it has
// been mended, the port's gate is shut.
#pragma once

#include <cstdint>
#include <functional>

namespace dpdk {

enum class PortCondition {
  kWell,
  kNeedsReset,
  kDriverRecovering,
  kDriverRecovered,  // and what the driver has dropped is yet to be put back
  kDriverFailed,
  kLost,
};

// `wake` is called, on any thread, when a driver reports.
void setHealthWaker(std::function<void()> wake);

// Any thread may use it.
class Health {
 public:
  explicit Health(uint16_t port);

  PortCondition condition() const;
  bool well() const { return condition() == PortCondition::kWell; }
  // Also once the port has been given up.
  bool driverRecovering() const;

  // Whatever the driver reports between these two calls has to be mended in its turn.
  void beginMending();
  void endMending();
  // A reset serves every request that came before its end.
  void wasReset();
  void giveUp();
  // Before the port's id is free for another.
  void close();

 private:
  const uint16_t port_;
};

}  // namespace dpdk
