#include "route/fib_library.h"

#include <rte_errno.h>
#include <rte_fib.h>
#include <rte_fib6.h>
#include <rte_mempool.h>
#include <rte_rib.h>
#include <rte_rib6.h>

#include "eal/log.h"
#include "eal/pool_list.h"
#include "eal/runtime.h"
#include "eal/wide_vectors.h"
#include "support/dpdk_compat.h"
#include "support/failure.h"
#include "workarounds/fib_group_count.h"
#include "workarounds/rib_nodes.h"

namespace dpdk {
namespace {

using workarounds::RibNodes;

struct Ipv4Calls {
  using Fib = rte_fib;
  struct Key {
    explicit Key(Address address) : word(address >> 96) {}
    uint32_t get() { return word; }
    uint32_t word;
  };

  static Fib* create(const char* name, int socket, const FibShape& shape) {
    rte_fib_conf conf{};
    conf.type = RTE_FIB_DIR24_8;
    conf.default_nh = shape.missId;
    conf.max_routes = RibNodes::pooledRoutes(shape.routes);
    conf.dir24_8.nh_sz = shape.wide ? RTE_FIB_DIR24_8_4B : RTE_FIB_DIR24_8_2B;
    conf.dir24_8.num_tbl8 = shape.groups;
    return rte_fib_create(name, socket, &conf);
  }
  static bool selectVector(Fib* fib) {
    return rte_fib_select_lookup(fib, RTE_FIB_LOOKUP_DIR24_8_VECTOR_AVX512) == 0;
  }
  static void lookup(Fib* fib, void* keys, uint64_t* ids, unsigned count) {
    rte_fib_lookup_bulk(fib, static_cast<uint32_t*>(keys), ids, count);
  }
  static Address addressOf(const rte_rib_node* node) {
    uint32_t word;
    rte_rib_get_ip(node, &word);
    return Address{word} << 96;
  }

  static constexpr const char* kName = "rte_fib";
  static constexpr int kAll = RTE_RIB_GET_NXT_ALL, kCover = RTE_RIB_GET_NXT_COVER;
  static constexpr auto free = rte_fib_free;
  static constexpr auto add = rte_fib_add;
  static constexpr auto remove = rte_fib_delete;
  static constexpr auto dataPlane = rte_fib_get_dp;
  static constexpr auto rib = rte_fib_get_rib;
  static constexpr auto exact = rte_rib_lookup_exact;
  static constexpr auto next = rte_rib_get_nxt;
  static constexpr auto depthOf = rte_rib_get_depth;
  static constexpr auto idOf = rte_rib_get_nh;
};

struct Ipv6Calls {
  using Fib = rte_fib6;
  struct Key {
    explicit Key(Address address) { writeAddress(address, bytes); }
    auto get() { return compat::ipv6(bytes); }
    uint8_t bytes[16];
  };

  static Fib* create(const char* name, int socket, const FibShape& shape) {
    rte_fib6_conf conf{};
    conf.type = RTE_FIB6_TRIE;
    conf.default_nh = shape.missId;
    conf.max_routes = RibNodes::pooledRoutes(shape.routes);
    conf.trie.nh_sz = shape.wide ? RTE_FIB6_TRIE_4B : RTE_FIB6_TRIE_2B;
    conf.trie.num_tbl8 = shape.groups;
    return rte_fib6_create(name, socket, &conf);
  }
  static bool selectVector(Fib* fib) {
    return rte_fib6_select_lookup(fib, RTE_FIB6_LOOKUP_TRIE_VECTOR_AVX512) == 0;
  }
  static void lookup(Fib* fib, void* keys, uint64_t* ids, unsigned count) {
    rte_fib6_lookup_bulk(fib, compat::ipv6Array(static_cast<uint8_t*>(keys)), ids, count);
  }
  static Address addressOf(const rte_rib6_node* node) {
    uint8_t bytes[16];
    rte_rib6_get_ip(node, compat::ipv6(bytes));
    return readAddress(bytes);
  }

  static constexpr const char* kName = "rte_fib6";
  static constexpr int kAll = RTE_RIB6_GET_NXT_ALL, kCover = RTE_RIB6_GET_NXT_COVER;
  static constexpr auto free = rte_fib6_free;
  static constexpr auto add = rte_fib6_add;
  static constexpr auto remove = rte_fib6_delete;
  static constexpr auto dataPlane = rte_fib6_get_dp;
  static constexpr auto rib = rte_fib6_get_rib;
  static constexpr auto exact = rte_rib6_lookup_exact;
  static constexpr auto next = rte_rib6_get_nxt;
  static constexpr auto depthOf = rte_rib6_get_depth;
  static constexpr auto idOf = rte_rib6_get_nh;
};

template <class Calls>
class Library final : public FibLibrary {
  using Key = typename Calls::Key;

 public:
  Library(const FibShape& shape, const std::string& name, int socket) {
    LogScope log;
    fib_.reset(create(name, socket, shape));
    if (!fib_) {
      log.fail(ENOMEM, Calls::kName, "cannot allocate a route table",
               text("close other route tables, or ", kMoreMemoryRemedy));
    }
    groupCount_ = {Calls::dataPlane(fib_.get()), shape.groups};
    nodes_ = RibNodes::of(name, shape.routes);
    WideVectors wide;
    vectorised_ = Calls::selectVector(fib_.get());
  }

  bool add(Address address, uint8_t depth, uint32_t id) override {
    groupCount_.reset();
    if (nodes_) nodes_->beforeAdd();
    const int result = Calls::add(fib_.get(), Key(address).get(), depth, id);
    if (result != -ENOSPC) check(result);
    return result == 0;
  }

  void remove(Address address, uint8_t depth) override {
    if (nodes_) nodes_->beforeRemove();
    check(Calls::remove(fib_.get(), Key(address).get(), depth));
  }

  std::optional<uint32_t> find(Address address, uint8_t depth) const override {
    auto* node = Calls::exact(rib(), Key(address).get(), depth);
    return node ? std::optional(idOf(node)) : std::nullopt;
  }

  bool hasLongerWithin(Address address, uint8_t depth) const override {
    return Calls::next(rib(), Key(address).get(), depth, nullptr, Calls::kCover);
  }

  void forEach(const std::function<void(Address, uint8_t, uint32_t)>& visit) const override {
    Key root(0);
    auto* node = Calls::next(rib(), root.get(), 0, nullptr, Calls::kAll);
    for (; node; node = Calls::next(rib(), root.get(), 0, node, Calls::kAll)) {
      uint8_t depth;
      Calls::depthOf(node, &depth);
      visit(Calls::addressOf(node), depth, idOf(node));
    }
  }

  void lookup(void* keys, uint64_t* ids, unsigned count) const override {
    Calls::lookup(fib_.get(), keys, ids, count);
  }

  bool vectorised() const override { return vectorised_; }
  size_t treeMemory() const override { return nodes_ ? nodes_->memory() : 0; }

 private:
  // A FIB has a mempool, which a failed creation frees too.
  static auto create(const std::string& name, int socket, const FibShape& shape) {
    std::shared_lock lock(poolListMutex());
    return Calls::create(name.c_str(), socket, shape);
  }
  static void destroy(typename Calls::Fib* fib) {
    std::shared_lock lock(poolListMutex());
    Calls::free(fib);
  }

  auto rib() const { return Calls::rib(fib_.get()); }

  template <class Node>
  static uint32_t idOf(const Node* node) {
    uint64_t id;
    Calls::idOf(node, &id);
    return id;
  }

  static void check(int result) {
    if (result < 0) throw Failure(result, Calls::kName, rte_strerror(-result));
  }

  std::unique_ptr<RibNodes> nodes_;
  std::unique_ptr<typename Calls::Fib, decltype(&destroy)> fib_{nullptr, destroy};
  workarounds::FibGroupCount groupCount_;
  bool vectorised_;
};

}  // namespace

size_t FibLibrary::memoryFor(Family family, const FibShape& shape) {
  constexpr size_t kMempoolOverhead = 4 << 20;
  size_t entries = (size_t{1} << 24) + (size_t{shape.groups} + 1) * 256;
  size_t groupIndex = size_t{shape.groups} * sizeof(uint32_t);
  // The RIB takes up to two tree nodes a route from a mempool, whose ring holds a pointer to each.
  size_t nodes = size_t{RibNodes::pooledRoutes(shape.routes)} * 2;
  size_t nodeSize = rte_mempool_calc_obj_size(family == kIpv4 ? 40 : 56, 0, nullptr);
  size_t rib = nodes * nodeSize + rte_align64pow2(nodes + 1) * sizeof(void*);
  return entries * (shape.wide ? 4 : 2) + groupIndex + rib + rib / 256 + kMempoolOverhead;
}

std::unique_ptr<FibLibrary> FibLibrary::create(Family family, const FibShape& shape,
                                               const std::string& name, int socket) {
  if (family == kIpv4) return std::make_unique<Library<Ipv4Calls>>(shape, name, socket);
  return std::make_unique<Library<Ipv6Calls>>(shape, name, socket);
}

}  // namespace dpdk
