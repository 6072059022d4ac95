// A traced packet's headers, as plain data.
import type { Layers } from '../packet/layers';
import { Packet } from '../packet/packet';

/** One decoded header of a traced packet. */
export interface TracedHeader {
  /** As the packet's getter for it is named, such as `'ipv4'`. */
  name: string;
  /** Its main fields, by the names of the header's getters. */
  fields: Record<string, string | number | boolean>;
}

const PORTS = ['srcPort', 'dstPort'] as const;
const TCP_FLAGS = ['syn', 'ack', 'fin', 'rst', 'psh'] as const;

/** The fields to show, and then those to show only where they are set. */
const SHOWN: { [Name in keyof Layers]?: (keyof NonNullable<Layers[Name]>)[][] } = {
  eth: [['src', 'dst', 'type']],
  vlan: [['id'], ['priority']],
  innerVlan: [['id'], ['priority']],
  arp: [['operation', 'senderMac', 'senderIp', 'targetIp']],
  ipv4: [
    ['src', 'dst', 'ttl', 'protocol'],
    ['dscp', 'dontFragment', 'moreFragments', 'fragmentOffset'],
  ],
  ipv6: [['src', 'dst', 'hopLimit', 'nextHeader'], ['trafficClass']],
  ipv6Fragment: [['id', 'fragmentOffset'], ['moreFragments']],
  icmp: [['type', 'code']],
  icmp6: [['type', 'code']],
  udp: [[...PORTS]],
  tcp: [[...PORTS], [...TCP_FLAGS]],
  sctp: [[...PORTS]],
  vxlan: [['vni']],
  gre: [['protocol']],
};

function headersOf(layers: Layers | undefined): TracedHeader[] {
  if (!layers) return [];
  const own = Object.entries(SHOWN as Record<string, string[][]>).flatMap(([name, lists]) => {
    const header = Reflect.get(layers, name) as TracedHeader['fields'] | undefined;
    if (!header) return [];
    const names = lists.flatMap((list, n) => list.filter((field) => n === 0 || header[field]));
    return {
      name,
      fields: Object.fromEntries(names.map((field) => [field, header[field] ?? 0])),
    };
  });
  return [...own, ...headersOf(layers.inner)];
}

/** From the first bytes of a frame. */
export function decodeHeaders(start: Buffer): TracedHeader[] {
  return headersOf(Packet.from(start));
}
