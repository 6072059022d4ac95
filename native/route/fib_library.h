// rte_fib and rte_fib6 behind one interface. Both map a prefix to a small id through a table of
// the first 24 bits and groups of 256 entries for each further byte.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "route/prefix.h"

namespace dpdk {

struct FibShape {
  uint32_t routes;
  uint32_t groups;
  bool wide;  // entries of 4 bytes, not 2
  uint32_t missId;
};

class FibLibrary {
 public:
  // Ids and group numbers must stay below this unless the shape is wide.
  static constexpr uint32_t kNarrowLimit = (1 << 15) - 64;

  static size_t memoryFor(Family family, const FibShape& shape);
  static std::unique_ptr<FibLibrary> create(Family family, const FibShape& shape,
                                            const std::string& name, int socket);
  virtual ~FibLibrary() = default;

  // The caller must have counted routes and groups, for running out leaves a change half made.
  // Returns false, with nothing changed, when DPDK's own estimate of the groups refuses the route.
  virtual bool add(Address address, uint8_t depth, uint32_t id) = 0;
  virtual void remove(Address address, uint8_t depth) = 0;

  virtual std::optional<uint32_t> find(Address address, uint8_t depth) const = 0;
  virtual bool hasLongerWithin(Address address, uint8_t depth) const = 0;
  virtual void forEach(const std::function<void(Address, uint8_t, uint32_t)>& visit) const = 0;

  // Keys are host-order words for IPv4, and 16 bytes in network order for IPv6.
  virtual void lookup(void* keys, uint64_t* ids, unsigned count) const = 0;
  virtual bool vectorised() const = 0;
  // Bytes set aside beyond memoryFor().
  virtual size_t treeMemory() const = 0;
};

}  // namespace dpdk
