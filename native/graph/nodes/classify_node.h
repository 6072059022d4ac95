#pragma once

#include "classify/classifier.h"
#include "graph/node.h"

namespace dpdk {

// Picks an edge by the label of the best rule, and counts the packet for that rule.
class ClassifyNode final : public Node {
 public:
  static constexpr int kNoEdge = -1;

  // `labels` has the label of each edge, and `unmatched` is the edge for packets with no rule.
  ClassifyNode(const Placement& placement, std::shared_ptr<classify::Classifier> classifier,
               const std::vector<uint32_t>& labels, int unmatched);

  uint16_t process(rte_mbuf** packets, uint16_t count) noexcept override;

 private:
  int edgeFor(uint32_t label) const {
    return label < edgeByLabel_.size() ? edgeByLabel_[label] : kNoEdge;
  }

  const Use<classify::Classifier> classifier_;
  const classify::Counters::Tally tally_;
  std::vector<int> edgeByLabel_;
};

}  // namespace dpdk
