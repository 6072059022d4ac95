// Ethernet, IEEE 802.1Q, and ARP for IPv4 over Ethernet (RFC 826).
import type { Dissection } from '../dissection';
import { flag, ipv4, mac, uint, type Header } from '../header-spec';

export const ETH = {
  size: 14,
  fields: { dst: mac(0), src: mac(48), type: uint(96, 16) },
  methods: {
    // Written out, as this is the classic hot path.
    swapAddresses: ({ frame: { view } }: Dissection, at: number): void => {
      const head = view.getInt32(at, true);
      const tail = view.getUint16(at + 4, true);
      view.setInt32(at, view.getInt32(at + 6, true), true);
      view.setUint16(at + 4, view.getUint16(at + 10, true), true);
      view.setInt32(at + 6, head, true);
      view.setUint16(at + 10, tail, true);
    },
  },
};

/** The tag's control word and the type that follows it. */
export const VLAN = {
  size: 4,
  fields: { priority: uint(0, 3), dropEligible: flag(3), id: uint(4, 12), type: uint(16, 16) },
};

export const ARP = {
  size: 28,
  fields: {
    hardwareType: uint(0, 16),
    protocolType: uint(16, 16),
    hardwareLength: uint(32, 8),
    protocolLength: uint(40, 8),
    /** 1 asks, 2 answers. */
    operation: uint(48, 16),
    senderMac: mac(64),
    senderIp: ipv4(112),
    targetMac: mac(144),
    targetIp: ipv4(192),
  },
};

/** An Ethernet header, in the packet's own bytes. */
export type EthHeader = Header<typeof ETH>;
/** An IEEE 802.1Q tag and the type that follows it, in the packet's own bytes. */
export type VlanHeader = Header<typeof VLAN>;
/** An ARP message for IPv4 over Ethernet (RFC 826), in the packet's own bytes. */
export type ArpHeader = Header<typeof ARP>;
