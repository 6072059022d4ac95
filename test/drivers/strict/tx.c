// From the application's mbufs onto the wire.
#include <rte_net.h>
#include <stdlib.h>

#include "strict.h"

enum {
  kFreeBelow = 32,
  kFreeAtOnce = 32,
  kMostKept = 65536,
  kLeastMss = 64,
  kLongestTso = 1 << 17
};

static const uint64_t kNeedLengths =
    RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_L4_MASK | RTE_MBUF_F_TX_TCP_SEG;

bool enter_burst(struct nic* nic, atomic_uint* users) {
  if ((*users)++ > 0) violation(nic, "two threads use one queue");
  if (!nic->started) violation(nic, "a burst on a stopped port");
  return nic->started && nic->health == kWell;
}

unsigned free_sent(struct tx_queue* queue, unsigned packets) {
  unsigned freed = 0;
  while (queue->used > 0 && freed < packets) {
    struct rte_mbuf* segment = queue->ring[queue->head];
    freed += !segment->next;
    rte_pktmbuf_free_seg(segment);
    queue->head = (queue->head + 1) % queue->size;
    queue->used--;
  }
  return freed;
}

static uint64_t allowed_flags(uint64_t offloads) {
  return RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IPV6 |
         (offloads & RTE_ETH_TX_OFFLOAD_VLAN_INSERT ? RTE_MBUF_F_TX_VLAN : 0) |
         (offloads & RTE_ETH_TX_OFFLOAD_IPV4_CKSUM ? RTE_MBUF_F_TX_IP_CKSUM : 0) |
         (offloads & RTE_ETH_TX_OFFLOAD_UDP_CKSUM ? RTE_MBUF_F_TX_UDP_CKSUM : 0) |
         (offloads & RTE_ETH_TX_OFFLOAD_TCP_CKSUM ? RTE_MBUF_F_TX_TCP_CKSUM : 0) |
         (offloads & RTE_ETH_TX_OFFLOAD_TCP_TSO ? RTE_MBUF_F_TX_TCP_SEG | RTE_MBUF_F_TX_TCP_CKSUM
                                                : 0);
}

// The faults that rte_eth_tx_prepare reports. Null for none.
static const char* fault_in_mbuf(const struct nic* nic, const struct rte_mbuf* packet) {
  const uint64_t flags = packet->ol_flags & RTE_MBUF_F_TX_OFFLOAD_MASK;
  const bool tso = flags & RTE_MBUF_F_TX_TCP_SEG;
  if (packet->pkt_len < nic->is.min_frame) return "a frame that is too short";
  if (packet->pkt_len > (tso ? kLongestTso : kLongestFrame)) return "a frame that is too long";
  if (packet->nb_segs > (tso ? kMostTsoSegments : nic->is.max_segs)) return "too many segments";
  if (flags & ~allowed_flags(nic->dev->data->dev_conf.txmode.offloads))
    return "a request for an offload that is not on";
  if (tso && (packet->tso_segsz < kLeastMss || packet->tso_segsz > kLongestFrame - 256))
    return "a segment size out of range";
  if (rte_validate_tx_offload(packet) != 0) return "offload flags that do not fit together";
  return NULL;
}

uint16_t strict_prepare(void* opaque, struct rte_mbuf** packets, uint16_t count) {
  const struct tx_queue* queue = opaque;
  for (uint16_t i = 0; i < count; i++) {
    if (fault_in_mbuf(queue->nic, packets[i]) || rte_net_intel_cksum_prepare(packets[i]) != 0) {
      rte_errno = EINVAL;
      return i;
    }
  }
  return count;
}

static const char* fault_in_chain(const struct nic* nic, const struct rte_mbuf* packet) {
  const uint64_t offloads = nic->dev->data->dev_conf.txmode.offloads;
  unsigned segments = 0, bytes = 0;
  for (const struct rte_mbuf* segment = packet; segment; segment = segment->next) {
    if (segment->data_len == 0) return "an empty segment";
    if (offloads & RTE_ETH_TX_OFFLOAD_MBUF_FAST_FREE &&
        (!RTE_MBUF_DIRECT(segment) || rte_mbuf_refcnt_read(segment) > 1))
      return "a shared mbuf with fast free on";
    segments++;
    bytes += segment->data_len;
  }
  if (segments != packet->nb_segs || bytes != packet->pkt_len)
    return "a chain that does not add up";
  if (segments > 1 && !(offloads & RTE_ETH_TX_OFFLOAD_MULTI_SEGS))
    return "a chain without the offload for it";
  return NULL;
}

static uint8_t protocol_of(uint64_t flags) {
  const uint64_t l4 = flags & RTE_MBUF_F_TX_L4_MASK;
  if (flags & RTE_MBUF_F_TX_TCP_SEG || l4 == RTE_MBUF_F_TX_TCP_CKSUM) return IPPROTO_TCP;
  return l4 == RTE_MBUF_F_TX_UDP_CKSUM ? IPPROTO_UDP : 0;
}

static unsigned checksum_at(uint8_t protocol) { return protocol == IPPROTO_TCP ? 16 : 6; }

// As on Intel's NICs, preparing leaves the sum of the pseudo-header in the checksum field.
static const char* fault_in_request(const struct rte_mbuf* packet, const uint8_t* frame) {
  const uint64_t flags = packet->ol_flags;
  if (!(flags & kNeedLengths)) return NULL;
  const bool ipv6 = flags & RTE_MBUF_F_TX_IPV6, tso = flags & RTE_MBUF_F_TX_TCP_SEG;
  const uint8_t protocol = protocol_of(flags), *ip = frame + packet->l2_len;
  const unsigned l4 = packet->l2_len + packet->l3_len;
  if (packet->l2_len < 14 || packet->l3_len < (ipv6 ? 40 : 20) ||
      l4 + (protocol ? checksum_at(protocol) + 2 : 0) > packet->pkt_len ||
      ip[0] >> 4 != (ipv6 ? 6 : 4) || (!ipv6 && (ip[0] & 15) * 4 != packet->l3_len) ||
      (tso && (packet->l4_len < 20 || packet->l4_len != (frame[l4 + 12] >> 4) * 4)))
    return "an offload with wrong header lengths";
  if (tso && l4 + packet->l4_len >= packet->pkt_len) return "segmentation with no payload";
  const unsigned length =
      ipv6 ? read16(ip + 4) + 40u - packet->l3_len : read16(ip + 2) - (unsigned)packet->l3_len;
  if ((flags & RTE_MBUF_F_TX_IP_CKSUM && read16(ip + 10) != 0) ||
      (protocol && read16(frame + l4 + checksum_at(protocol)) !=
                       pseudo_sum(ip, ipv6, protocol, tso ? 0 : length)))
    return "an offload without rte_eth_tx_prepare";
  return NULL;
}

static void put_on_wire(struct nic* nic, const uint8_t* frame, unsigned size) {
  nic->stats.opackets++;
  nic->stats.obytes += size;
  if (nic->is.loop || nic->is.peer[0]) {
    struct nic* peer = nic->is.loop ? nic : find_nic(nic->is.peer);
    if (peer) arrive(peer, frame, size);
  } else if (nic->sent_count < kMostKept) {
    struct frame* copy = malloc(sizeof *copy + size);
    *copy = (struct frame){.size = size};
    memcpy(copy->bytes, frame, size);
    *nic->sent_end = copy;
    nic->sent_end = &copy->next;
    nic->sent_count++;
  }
}

// There is room for a tag before `frame`.
static void finish(struct nic* nic, const struct rte_mbuf* packet, uint8_t* frame, unsigned size) {
  const uint64_t flags = packet->ol_flags;
  uint8_t *ip = frame + packet->l2_len, *l4 = ip + packet->l3_len;
  if (flags & RTE_MBUF_F_TX_IP_CKSUM) write16(ip + 10, ~ones_sum(ip, packet->l3_len, 0));
  const uint8_t protocol = protocol_of(flags);
  if (protocol) {
    const unsigned length = frame + size - l4;
    const uint16_t sum = ~ones_sum(l4, length, flags & RTE_MBUF_F_TX_TCP_SEG ? length : 0);
    write16(l4 + checksum_at(protocol), sum == 0 && protocol == IPPROTO_UDP ? 0xffff : sum);
  }
  if (flags & RTE_MBUF_F_TX_VLAN) {
    frame = memmove(frame - RTE_VLAN_HLEN, frame, 12);
    write16(frame + 12, RTE_ETHER_TYPE_VLAN);
    write16(frame + 14, packet->vlan_tci);
    size += RTE_VLAN_HLEN;
  }
  put_on_wire(nic, frame, size);
}

static void segment_tcp(struct nic* nic, const struct rte_mbuf* packet, const uint8_t* whole) {
  const unsigned headers = packet->l2_len + packet->l3_len + packet->l4_len;
  const unsigned payload = packet->pkt_len - headers;
  uint8_t buffer[RTE_VLAN_HLEN + 1024 + kLongestFrame], *frame = buffer + RTE_VLAN_HLEN;
  uint8_t *ip = frame + packet->l2_len, *tcp = ip + packet->l3_len;
  for (unsigned done = 0, index = 0; done < payload; done += packet->tso_segsz, index++) {
    const unsigned part = RTE_MIN((unsigned)packet->tso_segsz, payload - done);
    memcpy(frame, whole, headers);
    memcpy(frame + headers, whole + headers + done, part);
    if (packet->ol_flags & RTE_MBUF_F_TX_IPV6) {
      write16(ip + 4, headers - packet->l2_len - 40 + part);
    } else {
      write16(ip + 2, headers - packet->l2_len + part);
      write16(ip + 4, read16(ip + 4) + index);
    }
    const uint32_t sequence = ((uint32_t)read16(tcp + 4) << 16 | read16(tcp + 6)) + done;
    write16(tcp + 4, sequence >> 16);
    write16(tcp + 6, sequence);
    if (done > 0) tcp[13] &= ~RTE_TCP_CWR_FLAG;
    if (done + part < payload) tcp[13] &= ~(RTE_TCP_FIN_FLAG | RTE_TCP_PSH_FLAG);
    finish(nic, packet, frame, headers + part);
  }
}

static const char* transmit(struct nic* nic, const struct rte_mbuf* packet) {
  static uint8_t buffer[RTE_VLAN_HLEN + kLongestTso];
  uint8_t *frame = buffer + RTE_VLAN_HLEN, *end = frame;
  const char* fault = fault_in_mbuf(nic, packet) ?: fault_in_chain(nic, packet);
  if (fault) return fault;
  for (const struct rte_mbuf* segment = packet; segment; segment = segment->next)
    end = mempcpy(end, rte_pktmbuf_mtod(segment, void*), segment->data_len);
  if ((fault = fault_in_request(packet, frame))) return fault;
  if (!link_is_up(nic)) {
    nic->stats.oerrors++;
  } else if (packet->ol_flags & RTE_MBUF_F_TX_TCP_SEG) {
    segment_tcp(nic, packet, frame);
  } else {
    finish(nic, packet, frame, packet->pkt_len);
  }
  return NULL;
}

static bool enqueue(struct tx_queue* queue, struct rte_mbuf* packet) {
  unsigned segments = 0;
  for (const struct rte_mbuf* segment = packet; segment; segment = segment->next) segments++;
  while (!queue->hung && queue->used > 0 && queue->size - queue->used < kFreeBelow + segments)
    free_sent(queue, kFreeAtOnce);
  if (queue->size - queue->used < segments) return false;
  for (struct rte_mbuf* segment = packet; segment; segment = segment->next)
    queue->ring[(queue->head + queue->used++) % queue->size] = segment;
  const char* fault = queue->hung ? NULL : transmit(queue->nic, packet);
  if (fault) {
    violation(queue->nic, "%s (%u bytes in %u segments)", fault, packet->pkt_len, segments);
    queue->hung = true;
  }
  return true;
}

uint16_t strict_send(void* opaque, struct rte_mbuf** packets, uint16_t count) {
  struct tx_queue* queue = opaque;
  uint16_t taken = 0;
  if (enter_burst(queue->nic, &queue->users)) {
    LOCKED;
    while (taken < count && !queue->nic->stalled && enqueue(queue, packets[taken])) taken++;
  }
  queue->users--;
  return taken;
}
