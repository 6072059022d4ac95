#include "graph/nodes/nodes_binding.h"
#include "linux/nodes/from_linux_node.h"
#include "linux/nodes/linux_route_node.h"
#include "linux/nodes/to_linux_node.h"

namespace dpdk::kernel {
namespace {

constexpr double kHighestRate = 1e8;

void readLinuxRoute(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 2);
  // Each lcore's inlet is made after its node.
  auto latest = std::make_shared<LinuxRouteNode*>();
  spec.make = [latest, mirror = node["mirror"].resource<Mirror>(),
               icmpRate = node["icmpRate"].number(0, kHighestRate)](auto& placement) {
    auto made = std::make_unique<LinuxRouteNode>(placement, mirror, icmpRate);
    *latest = made.get();
    return made;
  };
  spec.makeInlet = [latest](auto&) { return std::make_unique<HeldPacketsInlet>(**latest); };
}

void readToLinux(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 0);
  ClassRates rates;
  const std::vector<Arg> given = node["rates"].list();
  for (size_t i = 0; i < rates.size(); i++) rates[i] = given.at(i).number(0, kHighestRate);
  spec.make = [rates, proxy = node["proxy"].resource<Proxy>()](auto& placement) {
    return std::make_unique<ToLinuxNode>(placement, proxy, rates);
  };
}

void readFromLinux(const Arg& node, NodeSpec& spec) {
  requireEdges(spec, 1);
  spec.source = true;
  spec.make = [proxy = node["proxy"].resource<Proxy>(), pool = node["pool"].resource<Mempool>(),
               lcore = node["lcore"].integer<unsigned>()](auto& placement) {
    return std::make_unique<FromLinuxNode>(placement, proxy, pool, lcore);
  };
}

const NodeKind kKinds[] = {
    {"linuxRoute", readLinuxRoute}, {"toLinux", readToLinux}, {"fromLinux", readFromLinux}};

}  // namespace
}  // namespace dpdk::kernel
