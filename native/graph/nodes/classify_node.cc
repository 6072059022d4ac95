#include "graph/nodes/classify_node.h"

#include <algorithm>

#include "graph/node_kind.h"

namespace dpdk {

using classify::RuleSet;

ClassifyNode::ClassifyNode(const Placement& placement,
                           std::shared_ptr<classify::Classifier> classifier,
                           const std::vector<uint32_t>& labels, int unmatched)
    : classifier_(std::move(classifier), placement.owner),
      tally_(classifier_->counters()),
      edgeByLabel_(1, unmatched) {
  static_assert(RuleSet::kNoLabel == 0);
  for (size_t edge = 0; edge < labels.size(); edge++) {
    if (labels[edge] >= edgeByLabel_.size()) edgeByLabel_.resize(labels[edge] + 1, kNoEdge);
    edgeByLabel_[labels[edge]] = edge;
  }
}

uint16_t ClassifyNode::process(rte_mbuf** packets, uint16_t count) noexcept {
  const RuleSet& rules = classifier_->live();
  classify::Count* counts = tally_.counts();
  for (unsigned done = 0; done < count; done += RuleSet::kBatch) {
    const unsigned size = std::min(RuleSet::kBatch, count - done);
    rte_mbuf** batch = packets + done;
    uint32_t slots[RuleSet::kBatch];
    rules.matchPackets(batch, size, slots);

    const int first = edgeFor(rules.labelOf(slots[0]));
    bool together = size == count && first != kNoEdge;
    for (unsigned i = 0; i < size; i++) {
      counts[slots[i]].add(batch[i]->pkt_len);
      together &= edgeFor(rules.labelOf(slots[i])) == first;
    }
    if (together) {
      passAll(first, count);
      break;
    }
    for (unsigned i = 0; i < size; i++) {
      if (int edge = edgeFor(rules.labelOf(slots[i])); edge != kNoEdge) {
        pass(edge, batch[i]);
      } else {
        drop(batch[i], slots[i] == classify::kNoMatch ? Drop::kUnmatched : Drop::kBadEdge);
      }
    }
  }
  return count;
}

namespace {

struct ClassifySettings {
  std::shared_ptr<classify::Classifier> classifier;
  std::vector<Within<uint32_t, 1, 1 << 24>> labels;  // by edge
  Within<int, ClassifyNode::kNoEdge> unmatched;
  CROSSES(classifier, labels, unmatched)
};

const NodeKind kind("classify", [](ClassifySettings given, NodeSpec& spec) {
  const std::vector<uint32_t> labels(given.labels.begin(), given.labels.end());
  requireEdges(spec, labels.size());
  if (given.unmatched >= static_cast<int>(labels.size()))
    throw Failure(EINVAL, "addon", "no such edge");
  spec.make = [given, labels](auto& placement) {
    return std::make_unique<ClassifyNode>(placement, given.classifier, labels, given.unmatched);
  };
});

}  // namespace
}  // namespace dpdk
