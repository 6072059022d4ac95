// The server's node, which runs on the lcore. Each request is turned into its reply in place.
import { addressBytes, defineNode, EtherType, IpProtocol, subnet } from 'node-dpdk';
import type { Edge, Ipv4Header, Packet } from 'node-dpdk';
import { nonHosts } from './hosts';

interface Options {
  mac: string;
  address: string;
  prefixLength: number;
  udpPort: number;
}

const BROADCAST = addressBytes('ff:ff:ff:ff:ff:ff');
const [ARP_ETHERNET, ARP_REQUEST, ARP_REPLY] = [1, 1, 2];
const [ECHO_REQUEST, ECHO_REPLY] = [8, 0];
/** Offsets: the source in an Ethernet header, and the sender in an ARP header. */
const [SOURCE_MAC, SENDER_MAC, SENDER_IP] = [6, 8, 14];
const UNSPECIFIED = subnet('0.0.0.0');

// `eth.dst` is text, which would allocate.
function isSentTo(packet: Packet, mac: Buffer): boolean {
  for (let i = 0; i < 6; i++) if (packet.getUint8(i) !== mac[i]) return false;
  return true;
}

const isGroupMac = (packet: Packet, offset: number): boolean => (packet.getUint8(offset) & 1) === 1;

export default defineNode({
  edges: [
    'reply',
    'notForUs',
    'unsupported',
    'malformed',
    'badChecksum',
    'badSource',
    'fragment',
    'closedPort',
  ],
  counters: ['arp', 'ping', 'udp'],
  options: (given: Options) => given,

  setup({ edges, counters, options }) {
    const mac = addressBytes(options.mac);
    const address = addressBytes(options.address);
    // Subnets, as an address from 128.0.0.0 up is a number that V8 may have to allocate.
    const self = subnet(options.address);
    const badSources = [self, ...nonHosts(options.address, options.prefixLength).map(subnet)];
    const [peerMac, peerAddress] = [new Uint8Array(6), new Uint8Array(4)];

    function answerArp(packet: Packet): Edge {
      const arp = packet.arp;
      if (!arp) return edges.malformed;
      if (arp.hardwareType !== ARP_ETHERNET || arp.protocolType !== EtherType.ipv4) {
        return edges.unsupported;
      }
      if (!arp.targetIpIn(self)) return edges.notForUs;
      if (arp.operation !== ARP_REQUEST) return edges.unsupported;
      // A host that probes whether the address is free has none of its own yet (RFC 5227).
      if (!arp.senderIpIn(UNSPECIFIED)) {
        for (const bad of badSources) if (arp.senderIpIn(bad)) return edges.badSource;
      }
      if (isGroupMac(packet, arp.offset + SENDER_MAC)) return edges.badSource;
      packet.read(peerMac, arp.offset + SENDER_MAC);
      packet.read(peerAddress, arp.offset + SENDER_IP);
      arp.operation = ARP_REPLY;
      arp.setTargetMac(peerMac);
      arp.setTargetIp(peerAddress);
      arp.setSenderMac(mac);
      arp.setSenderIp(address);
      counters.arp.add();
      return edges.reply;
    }

    function answerPing(packet: Packet): Edge {
      const icmp = packet.icmp;
      if (!icmp) return edges.malformed;
      if (!icmp.checksumValid) return edges.badChecksum;
      if (icmp.type !== ECHO_REQUEST || icmp.code !== 0) return edges.unsupported;
      icmp.type = ECHO_REPLY;
      icmp.updateChecksum();
      counters.ping.add();
      return edges.reply;
    }

    function answerUdp(packet: Packet): Edge {
      const udp = packet.udp;
      const valid = udp?.checksumValid;
      if (!udp || valid === undefined) return edges.malformed;
      if (!valid) return edges.badChecksum;
      if (udp.dstPort !== options.udpPort) return edges.closedPort;
      if (udp.srcPort === 0 || udp.srcPort === options.udpPort) return edges.badSource;
      // Swapping ports or addresses changes no checksum.
      udp.swapPorts();
      counters.udp.add();
      return edges.reply;
    }

    function answerTransport(packet: Packet, { protocol }: Ipv4Header): Edge {
      if (protocol === IpProtocol.udp) return answerUdp(packet);
      return protocol === IpProtocol.icmp ? answerPing(packet) : edges.unsupported;
    }

    function answerIpv4(packet: Packet): Edge {
      const ip = packet.ipv4;
      if (!ip) return edges.malformed;
      if (!ip.checksumValid) return edges.badChecksum;
      if (ip.totalLength < ip.headerLength || ip.offset + ip.totalLength > packet.length) {
        return edges.malformed;
      }
      if (!ip.dstIn(self)) return edges.notForUs;
      for (const bad of badSources) if (ip.srcIn(bad)) return edges.badSource;
      if (ip.isFragment) return edges.fragment;
      if (ip.headerLength > 20) return edges.unsupported;
      const edge = answerTransport(packet, ip);
      if (edge === edges.reply) {
        ip.swapAddresses();
        ip.rewriteTtl(64);
      }
      return edge;
    }

    return (packet) => {
      const eth = packet.eth;
      if (!eth) return edges.malformed;
      const isArp = eth.type === EtherType.arp;
      if (!isSentTo(packet, mac) && !(isArp && isSentTo(packet, BROADCAST))) return edges.notForUs;
      if (isGroupMac(packet, SOURCE_MAC)) return edges.badSource;
      if (!isArp && eth.type !== EtherType.ipv4) return edges.unsupported;
      const edge = isArp ? answerArp(packet) : answerIpv4(packet);
      if (edge === edges.reply) {
        eth.swapAddresses();
        eth.setSrc(mac);
      }
      return edge;
    };
  },
});
