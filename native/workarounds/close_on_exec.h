// DPDK opens most descriptors without close-on-exec, some on threads of its own, so a child would
// keep a NIC, the hugepages or a peer's socket. Its libraries' calls that open one are patched.
#pragma once

#include <set>

namespace dpdk::workarounds {

// Spans a call in which DPDK may open descriptors or load drivers. On the plain path it marks
// whatever descriptors appeared meanwhile.
class CloseOnExec {
 public:
  enum Span { kCall, kLoad };
  explicit CloseOnExec(Span span = kCall);
  ~CloseOnExec();
  CloseOnExec(const CloseOnExec&) = delete;

 private:
  const Span span_;
  std::set<int> before_;
};

}  // namespace dpdk::workarounds
