// A first-match filter on the IPv4 5-tuple, as a DPDK graph node. nodes/tuple-filter.ts is the same
// in TypeScript. Both get their rules at run time, this one from $FILTER_RULES.
#include <arpa/inet.h>
#include <rte_ether.h>
#include <rte_graph_worker.h>
#include <rte_ip.h>
#include <rte_mbuf.h>
#include <rte_tcp.h>
#include <rte_udp.h>

#include <sstream>
#include <vector>

namespace {

enum Edge : rte_edge_t { kPass, kBlock };

struct Rule {
  unsigned protocol;
  uint32_t src, srcMask, dst, dstMask;
  unsigned srcLow, srcHigh, dstLow, dstHigh;
  Edge edge;
};

std::vector<Rule> rules;

Edge classify(const rte_mbuf* packet) {
  const auto* eth = rte_pktmbuf_mtod(packet, const rte_ether_hdr*);
  const auto* ip = reinterpret_cast<const rte_ipv4_hdr*>(eth + 1);
  if (packet->data_len < sizeof *eth + sizeof *ip ||
      eth->ether_type != RTE_BE16(RTE_ETHER_TYPE_IPV4) || ip->version_ihl >> 4 != 4 ||
      ip->fragment_offset & RTE_BE16(RTE_IPV4_HDR_OFFSET_MASK)) {
    return kBlock;
  }
  unsigned protocol = ip->next_proto_id, ipSize = rte_ipv4_hdr_len(ip);
  unsigned needed = ipSize + (protocol == IPPROTO_UDP ? sizeof(rte_udp_hdr) : sizeof(rte_tcp_hdr));
  if ((protocol != IPPROTO_UDP && protocol != IPPROTO_TCP) || ipSize < sizeof *ip ||
      sizeof *eth + needed > packet->data_len || needed > ntohs(ip->total_length)) {
    return kBlock;
  }
  const auto* ports = static_cast<const rte_udp_hdr*>(RTE_PTR_ADD(ip, ipSize));
  unsigned srcPort = ntohs(ports->src_port), dstPort = ntohs(ports->dst_port);
  for (const Rule& rule : rules) {
    if (protocol == rule.protocol && (ip->src_addr & rule.srcMask) == rule.src &&
        (ip->dst_addr & rule.dstMask) == rule.dst && srcPort >= rule.srcLow &&
        srcPort <= rule.srcHigh && dstPort >= rule.dstLow && dstPort <= rule.dstHigh) {
      return rule.edge;
    }
  }
  return kBlock;
}

// As DPDK's own nodes do, it expects one edge for the whole stream, and then moves it uncopied.
uint16_t process(rte_graph* graph, rte_node* node, void** objects, uint16_t count) {
  auto edgeOf = [objects](uint16_t i) { return classify(static_cast<rte_mbuf*>(objects[i])); };
  uint16_t passed = 0;
  while (passed < count && edgeOf(passed) == kPass) passed++;
  if (passed == count) {
    rte_node_next_stream_move(graph, node, kPass);
    return count;
  }
  for (uint16_t i = 0; i < count; i++) {
    rte_node_enqueue_x1(graph, node, i < passed ? kPass : edgeOf(i), objects[i]);
  }
  return count;
}

void readRules(std::istringstream text) {
  auto prefix = [&text](uint32_t& address, uint32_t& mask) {
    std::string dotted;
    unsigned length = 0;
    text >> dotted >> length;
    mask = htonl(length ? ~0u << (32 - length) : 0);
    address = inet_addr(dotted.c_str()) & mask;
  };
  for (Rule rule; text >> rule.protocol;) {
    bool pass;
    prefix(rule.src, rule.srcMask);
    prefix(rule.dst, rule.dstMask);
    text >> rule.srcLow >> rule.srcHigh >> rule.dstLow >> rule.dstHigh >> pass;
    rule.edge = pass ? kPass : kBlock;
    rules.push_back(rule);
  }
}

[[maybe_unused]] const bool registered = [] {
  readRules(std::istringstream(getenv("FILTER_RULES")));
  rte_node_register node{};
  strcpy(node.name, "tuple_filter");
  node.process = process;
  node.parent_id = RTE_NODE_ID_INVALID;
  const char* edges[] = {"pass", "block"};
  return rte_node_edge_update(__rte_node_register(&node), 0, edges, 2) == 2;
}();

}  // namespace
