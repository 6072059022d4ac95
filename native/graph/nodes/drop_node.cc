#include "graph/node_kind.h"

namespace dpdk {
namespace {

class DropNode final : public Node {
 public:
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    drop(packets, count, Drop::kRequested);
    return count;
  }
};

const NodeKind kind("drop", [](NoSettings, NodeSpec& spec) {
  requireEdges(spec, 0);
  spec.make = makePlain<DropNode>;
});

}  // namespace
}  // namespace dpdk
