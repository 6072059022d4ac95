#include "graph/node_kind.h"

#include "support/forever.h"

namespace dpdk {

void NodeKind::addReader(const char* name, Reader reader) {
  forever<std::map<std::string, Reader>>()[name] = std::move(reader);
}

void NodeKind::read(const std::string& name, const Arg& settings, NodeSpec& spec) {
  const auto& readers = forever<std::map<std::string, Reader>>();
  const auto kind = readers.find(name);
  if (kind == readers.end()) refuse(name, "a kind of node");
  kind->second(settings, spec);
}

}  // namespace dpdk
