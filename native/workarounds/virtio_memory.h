// virtio_user offers its backend every segment of DPDK's memory, and fails at one that has no file,
// as the heaps of route tables have not. Its walk of the segments is patched to pass over those.
#pragma once

#include <rte_memory.h>

#include <utility>

#include "workarounds/imports.h"
#include "workarounds/table.h"

namespace dpdk::workarounds {

inline int walkOwnSegments(rte_memseg_walk_t visit, void* argument) {
  std::pair call{visit, argument};
  auto unlessExternal = [](const rte_memseg_list* list, const rte_memseg* segment, void* data) {
    const auto& wanted = *static_cast<decltype(call)*>(data);
    return list->external ? 0 : wanted.first(list, segment, wanted.second);
  };
  return rte_memseg_walk_thread_unsafe(unlessExternal, &call);
}

inline void hideExternalMemoryFromVirtio() {
  [[maybe_unused]] static const bool once =
      applies("virtio-memory") &&
      redirectImports("librte_net_virtio.so", {{"rte_memseg_walk_thread_unsafe", walkOwnSegments}});
}

}  // namespace dpdk::workarounds
