// The stateless node: it answers ARP, and passes on only whole TCP and UDP that may be translated.
import { addressBytes, defineNode, EtherType, IpProtocol, subnet } from 'node-dpdk';
import type { Edge, Ipv4Header, Packet, Subnet } from 'node-dpdk';

interface Side {
  port: number;
  mac: string;
  address: string;
}

export interface Sides {
  lan: Side & { prefix: string };
  wan: Side & { gateway: string };
}

/** Zero, loopback, multicast and broadcast addresses. */
export const NON_HOSTS = ['0.0.0.0/8', '127.0.0.0/8', '224.0.0.0/3'];
export const SOURCE_MAC = 6;
const BROADCAST = addressBytes('ff:ff:ff:ff:ff:ff');
const [ARP_ETHERNET, ARP_REQUEST, ARP_REPLY] = [1, 1, 2];

function parse(side: Side): Side & { macBytes: Buffer; self: Subnet } {
  return { ...side, macBytes: addressBytes(side.mac), self: subnet(side.address) };
}

// `eth.dst` is text, which would allocate.
function isSentTo(packet: Packet, mac: Buffer): boolean {
  for (let i = 0; i < 6; i++) if (packet.getUint8(i) !== mac[i]) return false;
  return true;
}

/** Whether the TCP or UDP header is there, with real ports, and fits the `size` that IP leaves. */
function hasTransport({ tcp, udp }: Packet, size: number): boolean {
  const header = tcp ?? udp;
  if (!header || header.srcPort === 0 || header.dstPort === 0) return false;
  const claimed = tcp?.headerLength ?? udp?.length ?? 0;
  return claimed >= (tcp ? 20 : 8) && claimed <= size;
}

export default defineNode({
  edges: [
    'pass',
    'answer',
    'notForUs',
    'notIpv4',
    'unsupported',
    'malformed',
    'badChecksum',
    'badSource',
    'badDestination',
    'fragment',
    'ttlExpired',
  ],
  options: (given: Sides) => given,

  setup({ edges, options }) {
    const [lan, wan] = [parse(options.lan), parse(options.wan)];
    const hosts = subnet(options.lan.prefix);
    // With the public address among these, no key from the LAN can equal the key of a reply.
    const badDestinations = [hosts, wan.self, ...NON_HOSTS.map(subnet)];

    // ARP is rare enough to use addresses as text.
    function answerArp(packet: Packet, { mac, address }: Side): Edge {
      const { eth, arp } = packet;
      if (!eth || !arp) return edges.malformed;
      const isOurKind = arp.hardwareType === ARP_ETHERNET && arp.protocolType === EtherType.ipv4;
      if (!isOurKind || arp.operation !== ARP_REQUEST) return edges.unsupported;
      if (arp.targetIp !== address) return edges.notForUs;
      arp.operation = ARP_REPLY;
      [arp.targetMac, arp.targetIp] = [arp.senderMac, arp.senderIp];
      [arp.senderMac, arp.senderIp] = [mac, address];
      [eth.dst, eth.src] = [eth.src, mac];
      return edges.answer;
    }

    function screenOutbound(ip: Ipv4Header): Edge {
      if (!ip.srcIn(hosts) || ip.srcIn(lan.self)) return edges.badSource;
      for (const bad of badDestinations) if (ip.dstIn(bad)) return edges.badDestination;
      return edges.pass;
    }

    function screenIpv4(packet: Packet, fromLan: boolean): Edge {
      const ip = packet.ipv4;
      if (!ip) return edges.malformed;
      if (!ip.checksumValid) return edges.badChecksum;
      const size = ip.totalLength - ip.headerLength;
      if (size < 0 || ip.offset + ip.totalLength > packet.length) return edges.malformed;
      if (ip.isFragment) return edges.fragment;
      const hasPorts = ip.protocol === IpProtocol.tcp || ip.protocol === IpProtocol.udp;
      if (!hasPorts || ip.headerLength > 20) return edges.unsupported;
      if (!hasTransport(packet, size)) return edges.malformed;
      if (ip.ttl <= 1) return edges.ttlExpired;
      if (fromLan) return screenOutbound(ip);
      return ip.dstIn(wan.self) ? edges.pass : edges.notForUs;
    }

    return (packet) => {
      const type = packet.eth?.type;
      if (type === undefined) return edges.malformed;
      const isArp = type === EtherType.arp;
      if (!isArp && type !== EtherType.ipv4) return edges.notIpv4;
      const side = packet.inputPort === lan.port ? lan : wan;
      const isForUs = isSentTo(packet, side.macBytes) || (isArp && isSentTo(packet, BROADCAST));
      if (!isForUs) return edges.notForUs;
      if (packet.getUint8(SOURCE_MAC) & 1) return edges.badSource;
      return isArp ? answerArp(packet, side) : screenIpv4(packet, side === lan);
    };
  },
});
