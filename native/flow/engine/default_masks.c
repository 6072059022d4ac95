// In C, as DPDK hides these masks from C++.
#include "flow/engine/default_masks.h"

const void* node_dpdk_default_mask(enum rte_flow_item_type type) {
#define MASK(TYPE, name)          \
  case RTE_FLOW_ITEM_TYPE_##TYPE: \
    return &rte_flow_item_##name##_mask;
  // DPDK has none for PPPoE.
  static const struct rte_flow_item_pppoe rte_flow_item_session_mask = {.session_id = 0xffff};
  switch (type) {
    MASK(ETH, eth)
    MASK(VLAN, vlan)
    MASK(IPV4, ipv4)
    MASK(IPV6, ipv6)
    MASK(ICMP, icmp)
    MASK(ICMP6, icmp6)
    MASK(UDP, udp)
    MASK(TCP, tcp)
    MASK(SCTP, sctp)
    MASK(VXLAN, vxlan)
    MASK(GENEVE, geneve)
    MASK(GRE, gre)
    MASK(NVGRE, nvgre)
    MASK(GTP, gtp)
    MASK(MPLS, mpls)
    MASK(ESP, esp)
    MASK(PPPOES, session)
    MASK(PPPOED, session)
    MASK(MARK, mark)
    MASK(META, meta)
    MASK(TAG, tag)
    MASK(INTEGRITY, integrity)
    default:
      return NULL;
  }
}
