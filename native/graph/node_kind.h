// How a node's file makes its kind known, to graphs and to TypeScript:
//
//   const NodeKind kind("name", [](NameSettings given, NodeSpec& spec) { ... });
//
// The settings are a struct with CROSSES, and the function fills in the rest of the spec.
#pragma once

#include "graph/node.h"
#include "support/crossing.h"
#include "support/declarations.h"

// The fuzzers link nodes into programs that have no Node.js.
#ifndef NODE_DPDK_WITHOUT_JAVASCRIPT
#include "eal/handle_binding.h"
#endif

namespace dpdk {

struct NoSettings {
  CROSSES()
};

using BurstSize = Within<uint16_t, 1, kMaxBurst>;

class Arg;

class NodeKind {
 public:
  // `declare` adds whatever else the node's TypeScript needs, such as the names of its counters.
  template <class Describe>
  NodeKind(const char* name, Describe describe, void (*declare)(Declarations&) = nullptr) {
    add(name, +describe, declare);
  }

  static void read(const std::string& name, const Arg& settings, NodeSpec& spec);

 private:
  using Reader = std::function<void(const Arg&, NodeSpec&)>;
  static void addReader(const char* name, Reader reader);

#ifdef NODE_DPDK_WITHOUT_JAVASCRIPT
  template <class... Unused>
  static void add(Unused...) {}
#else
  template <class Settings>
  static void add(const char* name, void (*describe)(Settings, NodeSpec&),
                  void (*declare)(Declarations&)) {
    addReader(name,
              [=](const Arg& given, NodeSpec& spec) { describe(given.as<Settings>(), spec); });
    const Binding binding([=](Addon& addon) {
      Declarations& out = addon.declarations;
      out.member("NodeSettings", name, text(name, ": ", Js<Settings>::type(out, Way::kIn)));
      if (declare) declare(out);
    });
  }
#endif
};

// DPDK does not check edge indexes, so each kind of node must get the edges that it uses.
inline void requireEdges(const NodeSpec& spec, size_t count) {
  if (spec.edges.size() != count) throw Failure(EINVAL, "addon", "wrong number of edges");
}

// For `spec.make`, where a node needs to know nothing.
template <class T>
std::unique_ptr<Node> makePlain(const Placement&) {
  return std::make_unique<T>();
}

}  // namespace dpdk
