#pragma once

#include <cstddef>
#include <string>

#include "support/mapping.h"

namespace dpdk {

// A DPDK heap over memory of its own, for a large table that no NIC reads. Unlike the EAL's heap
// it needs no sizing at start, gets transparent hugepages, and goes back to the system when freed.
class PrivateHeap {
 public:
  PrivateHeap(size_t bytes, const std::string& purpose);
  ~PrivateHeap();
  PrivateHeap(const PrivateHeap&) = delete;

  // The socket id to allocate on. DPDK has about 30 heaps; past that this is the EAL's own.
  int socket() const { return socket_; }
  // Unique in the process, and short enough to name any DPDK object.
  const std::string& name() const { return name_; }
  size_t size() const { return memory_.size(); }

 private:
  bool attach();

  Mapping memory_;
  std::string name_;
  int socket_;
};

}  // namespace dpdk
