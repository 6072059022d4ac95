/** Values of `eth.type`. */
export const EtherType = Object.freeze({
  ipv4: 0x0800,
  arp: 0x0806,
  /** An Ethernet frame inside GRE. */
  eth: 0x6558,
  vlan: 0x8100,
  ipv6: 0x86dd,
  qinq: 0x88a8,
});

/** Values of `ipv4.protocol` and `ipv6.nextHeader`. */
export const IpProtocol = Object.freeze({
  hopByHop: 0,
  icmp: 1,
  tcp: 6,
  udp: 17,
  routing: 43,
  fragment: 44,
  gre: 47,
  ah: 51,
  icmp6: 58,
  none: 59,
  destinationOptions: 60,
  sctp: 132,
});

export const VXLAN_PORT = 4789;

/** The longest packet. */
export const MAX_LENGTH = 65535;
