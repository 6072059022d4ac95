/** The numbers that a store keeps for a packet's offloads. Any of them may be absent. */
export const enum OffloadField {
  vlanTci,
  outerVlanTci,
  /** 1 where the checksum is asked for. */
  ipRequest,
  /** The protocol whose checksum is asked for. */
  l4Request,
  segmentSize,
  /** While there is a request, the position in the view of the IP header that it was made for. */
  network,
  /** 1 for right and 0 for wrong. These and the rest come from a driver, and are never set. */
  ipVerdict,
  l4Verdict,
  /** Signed halves, which V8 can return from a call without allocating. */
  timestampLow,
  timestampHigh,
}
