#pragma once

#include "graph/node.h"

namespace dpdk {

class DropNode final : public Node {
 public:
  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override {
    drop(packets, count, Drop::kRequested);
    return count;
  }
};

}  // namespace dpdk
