// net_memif never closes a server's socket, and never frees the interrupt handle of a Tx queue.
#pragma once

#include <rte_interrupts.h>

#include <vector>

namespace dpdk::workarounds {

// One for each device, made just before it is probed and destroyed when it is gone. Each step that
// begins a watch of the driver's calls is ended on the same thread.
class MemifLeftovers {
 public:
  MemifLeftovers();
  ~MemifLeftovers();
  MemifLeftovers(const MemifLeftovers&) = delete;

  void probed() noexcept;
  // Around the setting up of all its queues. pause() ends one that has failed.
  void settingUp() noexcept;
  void setUp() noexcept;
  void pause() noexcept;
  // Just before the device is closed.
  void closeListener() noexcept;

 private:
  static int onRegister(const rte_intr_handle* handle, rte_intr_callback_fn call, void* argument);
  static rte_intr_handle* onAllocate(uint32_t flags);
  static void onFree(rte_intr_handle* handle);

  struct {
    const rte_intr_handle* handle = nullptr;
    rte_intr_callback_fn call;
    void* argument;
  } listener_;
  // The handles that the driver has not freed, of the latest queues and of earlier ones.
  std::vector<rte_intr_handle*> latest_, earlier_;
};

}  // namespace dpdk::workarounds
