// From the wire into the mbufs of an Rx ring, and from there to the application.
#include <rte_cycles.h>
#include <sys/eventfd.h>

#include "strict.h"

int fill_rx_ring(struct rx_queue* queue) {
  queue->head = queue->filled = 0;
  if (rte_pktmbuf_alloc_bulk(queue->pool, queue->ring, queue->size) == 0) return 0;
  memset(queue->ring, 0, queue->size * sizeof *queue->ring);
  return -ENOMEM;
}

void empty_rx_ring(struct rx_queue* queue) {
  for (unsigned i = 0; i < queue->size; i++) {
    rte_pktmbuf_free(queue->ring[i]);
    queue->ring[i] = NULL;
  }
  queue->filled = 0;
}

static bool is_addressed(const struct nic* nic, const uint8_t* frame) {
  const struct rte_ether_addr* to = (const struct rte_ether_addr*)frame;
  return nic->promiscuous || rte_is_same_ether_addr(to, &nic->mac) ||
         rte_is_broadcast_ether_addr(to) || (nic->all_multicast && rte_is_multicast_ether_addr(to));
}

static bool hash_frame(const struct nic* nic, const uint8_t* frame, struct headers at,
                       uint32_t* hash) {
  if (!at.l3 || nic->dev->data->dev_conf.rxmode.mq_mode != RTE_ETH_MQ_RX_RSS) return false;
  const uint64_t with_ports = at.protocol == IPPROTO_TCP ? at.ipv6 ? RTE_ETH_RSS_NONFRAG_IPV6_TCP
                                                                   : RTE_ETH_RSS_NONFRAG_IPV4_TCP
                              : at.ipv6                  ? RTE_ETH_RSS_NONFRAG_IPV6_UDP
                                                         : RTE_ETH_RSS_NONFRAG_IPV4_UDP;
  uint8_t tuple[36];
  unsigned size = at.ipv6 ? 32 : 8;
  memcpy(tuple, frame + at.l3 + (at.ipv6 ? 8 : 12), size);
  if (at.l4 && nic->live_rss_types & with_ports) {
    memcpy(tuple + size, frame + at.l4, 4);
    size += 4;
  } else if (!(nic->live_rss_types & (at.ipv6 ? RTE_ETH_RSS_IPV6 : RTE_ETH_RSS_IPV4))) {
    return false;
  }
  *hash = toeplitz(nic->live_key, tuple, size);
  return true;
}

static uint64_t judge_checksums(uint64_t offloads, const uint8_t* frame, struct headers at) {
  uint64_t flags = 0;
  const uint8_t* ip = frame + at.l3;
  if (at.l3 && !at.ipv6 && offloads & RTE_ETH_RX_OFFLOAD_IPV4_CKSUM) {
    flags = ones_sum(ip, (ip[0] & 15) * 4, 0) == 0xffff ? RTE_MBUF_F_RX_IP_CKSUM_GOOD
                                                        : RTE_MBUF_F_RX_IP_CKSUM_BAD;
  }
  const bool udp = at.protocol == IPPROTO_UDP;
  if (!at.l4 || !(offloads & (udp ? RTE_ETH_RX_OFFLOAD_UDP_CKSUM : RTE_ETH_RX_OFFLOAD_TCP_CKSUM)))
    return flags;
  if (udp && !at.ipv6 && read16(frame + at.l4 + 6) == 0) return flags;
  const unsigned length = at.end - at.l4;
  const bool good =
      ones_sum(frame + at.l4, length, pseudo_sum(ip, at.ipv6, at.protocol, length)) == 0xffff;
  return flags | (good ? RTE_MBUF_F_RX_L4_CKSUM_GOOD : RTE_MBUF_F_RX_L4_CKSUM_BAD);
}

// Returns the first mbuf, or null when the ring has no room.
static struct rte_mbuf* store(struct rx_queue* queue, const uint8_t* frame, unsigned size) {
  const unsigned room = rte_pktmbuf_data_room_size(queue->pool) - RTE_PKTMBUF_HEADROOM;
  const unsigned needed = (size + room - 1) / room, first = queue->head + queue->filled;
  if (queue->filled + needed > queue->size) return NULL;
  for (unsigned i = 0; i < needed; i++) {
    struct rte_mbuf* segment = queue->ring[(first + i) % queue->size];
    segment->pkt_len = segment->data_len = RTE_MIN(room, size - i * room);
    memcpy(rte_pktmbuf_mtod(segment, void*), frame + i * room, segment->data_len);
    queue->ends_frame[(first + i) % queue->size] = i + 1 == needed;
  }
  queue->filled += needed;
  return queue->ring[first % queue->size];
}

static void note_fate(const struct nic* nic, struct rte_mbuf* packet, const struct fate* fate) {
  if (fate->flag || fate->has_mark) packet->ol_flags |= RTE_MBUF_F_RX_FDIR;
  if (fate->has_mark) {
    packet->ol_flags |= RTE_MBUF_F_RX_FDIR_ID;
    packet->hash.fdir.hi = fate->mark;
  }
  if (fate->has_meta && nic->meta_flag) {
    packet->ol_flags |= nic->meta_flag;
    *RTE_MBUF_DYNFIELD(packet, nic->meta_at, uint32_t*) = fate->meta;
  }
}

void arrive(struct nic* nic, const uint8_t* frame, unsigned size) {
  const struct rte_eth_dev_data* data = nic->dev->data;
  if (!link_is_up(nic) || data->nb_rx_queues == 0) return;
  if (size < RTE_ETHER_HDR_LEN || size > data->mtu + RTE_ETHER_HDR_LEN + 2u * RTE_VLAN_HLEN) {
    nic->stats.ierrors++;
    return;
  }
  struct fate fate = {0};
  if (!apply_rules(nic, frame, size, &fate) && (is_isolated(nic) || !is_addressed(nic, frame)))
    return;
  if (fate.drop) return;

  const uint64_t offloads = data->dev_conf.rxmode.offloads;
  const struct headers at = find_headers(frame, size);
  uint32_t hash = 0;
  uint64_t flags = judge_checksums(offloads, frame, at);
  if (hash_frame(nic, frame, at, &hash)) flags |= RTE_MBUF_F_RX_RSS_HASH;
  const unsigned index = fate.has_queue                   ? fate.queue
                         : flags & RTE_MBUF_F_RX_RSS_HASH ? nic->reta[hash % nic->reta_size]
                                                          : 0;
  uint8_t stripped[kLongestFrame];
  uint16_t tag = 0;
  if (at.vlan && read16(frame + 12) == 0x8100 && offloads & RTE_ETH_RX_OFFLOAD_VLAN_STRIP) {
    tag = read16(frame + at.vlan);
    flags |= RTE_MBUF_F_RX_VLAN | RTE_MBUF_F_RX_VLAN_STRIPPED;
    size -= RTE_VLAN_HLEN;
    memcpy(stripped, frame, 12);
    memcpy(stripped + 12, frame + 16, size - 12);
    frame = stripped;
  }

  struct rx_queue* queue = index < data->nb_rx_queues ? nic->rx[index] : NULL;
  struct rte_mbuf* packet = queue ? store(queue, frame, size) : NULL;
  if (!packet) {
    nic->stats.imissed++;
    return;
  }
  packet->port = data->port_id;
  packet->ol_flags = flags;
  packet->vlan_tci = tag;
  packet->hash.rss = hash;
  note_fate(nic, packet, &fate);
  if (offloads & RTE_ETH_RX_OFFLOAD_TIMESTAMP) {
    packet->ol_flags |= nic->timestamp_flag;
    *RTE_MBUF_DYNFIELD(packet, nic->timestamp_at, rte_mbuf_timestamp_t*) = rte_get_tsc_cycles();
  }
  if (queue->armed) eventfd_write(queue->event, 1);
}

// A frame leaves the ring only when there are new mbufs for its place.
static struct rte_mbuf* take(struct rx_queue* queue) {
  unsigned segments = 1;
  while (!queue->ends_frame[(queue->head + segments - 1) % queue->size]) segments++;
  struct rte_mbuf *fresh[segments], *packet = queue->ring[queue->head];
  if (rte_pktmbuf_alloc_bulk(queue->pool, fresh, segments) != 0) {
    queue->nic->dev->data->rx_mbuf_alloc_failed++;
    return NULL;
  }
  for (unsigned i = 0; i < segments; i++) {
    if (i > 0) rte_pktmbuf_chain(packet, queue->ring[queue->head]);
    queue->ring[queue->head] = fresh[i];
    queue->head = (queue->head + 1) % queue->size;
  }
  queue->filled -= segments;
  queue->nic->stats.ipackets++;
  queue->nic->stats.ibytes += packet->pkt_len;
  return packet;
}

uint16_t strict_receive(void* opaque, struct rte_mbuf** packets, uint16_t most) {
  struct rx_queue* queue = opaque;
  uint16_t count = 0;
  // Frames that came before a request for a reset are in the host's memory already.
  const bool works = enter_burst(queue->nic, &queue->users) || queue->nic->health == kNeedsReset;
  if (works && queue->filled > 0) {
    LOCKED;
    most -= most % queue->nic->is.min_burst;
    while (count < most && queue->filled > 0 && (packets[count] = take(queue))) count++;
  }
  queue->users--;
  return count;
}
