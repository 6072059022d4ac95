// net_af_xdp never gives back the mbufs in its rings or, in 22.11, its sockets. It also uses memory
// that it has freed, can block or spin in a burst, and detaches XDP programs that are not its own.
// Its calls of libxdp, libbpf, the heap and the socket functions are patched.
#pragma once

#include <rte_mempool.h>

#include <cstdint>
#include <memory>

namespace dpdk::workarounds {

// Follows one device, from before its probe until it has been removed.
class AfXdpSockets {
 public:
  // Null on the plain path.
  static std::unique_ptr<AfXdpSockets> follow(bool ownProgram);
  virtual ~AfXdpSockets() = default;

  // Between these two, the driver's calls on this thread are for this device. The pool is that of
  // the queues about to be set up.
  virtual void attend(rte_mempool* pool = nullptr) noexcept = 0;
  virtual void leave() noexcept = 0;
  // Once a queue is set up, and then by its user after each Rx burst.
  virtual void noteFilled(uint16_t queue) noexcept = 0;
  // Closes the sockets, and frees the mbufs in their rings.
  virtual void discard() noexcept = 0;

  // The errno with which Linux last refused a socket, or zero.
  virtual int refusal() const = 0;
  // Frames that Linux has dropped and the driver does not count.
  struct Losses {
    uint64_t received = 0, sent = 0;
  };
  virtual Losses losses() const = 0;
};

}  // namespace dpdk::workarounds
