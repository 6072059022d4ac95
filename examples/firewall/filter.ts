// The firewall's node, which runs on the lcore. It reads addresses through srcIn and dstIn, never
// as text, so that nothing is allocated for a packet.
import { defineNode, EtherType, IpProtocol } from 'node-dpdk';
import type { Edge, Ipv4Header, Ipv6Header, Packet } from 'node-dpdk';
import type { PortRange, Rule } from './rules';

interface Options {
  rules: Rule[];
  allowByDefault: boolean;
  /** The ids of the two ports. */
  left: number;
  right: number;
}

type IpHeader = Ipv4Header | Ipv6Header;

/** A protocol or port that a later fragment does not show. */
const HIDDEN = -1;
/** The type and length of the IPv4 option that IGMP needs (RFC 2113). */
const ROUTER_ALERT = 0x9404;

/** What is hidden counts against the packet: it matches a deny rule, and not an allow rule. */
function portMatches(rule: Rule, range: PortRange | undefined, port: number): boolean {
  if (!range) return true;
  return port === HIDDEN ? !rule.allow : port >= range.first && port <= range.last;
}

function protocolMatches(rule: Rule, protocol: number): boolean {
  if (rule.protocol === undefined) return true;
  return protocol === HIDDEN ? !rule.allow : protocol === rule.protocol;
}

function transportIsCut(packet: Packet, protocol: number): boolean {
  if (protocol === IpProtocol.tcp) return !packet.tcp;
  if (protocol === IpProtocol.udp) return !packet.udp;
  if (protocol === IpProtocol.sctp) return !packet.sctp;
  if (protocol === IpProtocol.icmp) return !packet.icmp;
  return protocol === IpProtocol.icmp6 && !packet.icmp6;
}

/** RFC 4861. It never comes through a router, nor in fragments (RFC 6980). */
function isNeighbourDiscovery(packet: Packet, ip: Ipv6Header): boolean {
  if (ip.nextHeader !== IpProtocol.icmp6 || ip.hopLimit !== 255) return false;
  const icmp = packet.icmp6;
  return icmp !== undefined && icmp.type >= 133 && icmp.type <= 137 && icmp.code === 0;
}

export default defineNode({
  edges: ['pass', 'denied', 'notIp', 'malformed', 'ipOptions'],
  counters: ['neighbour', 'byRule', 'byDefault'],
  options: (given: Options) => given,

  setup({ edges, counters, options: { rules, allowByDefault, left, right } }) {
    function judge(ip: IpHeader, protocol: number, srcPort: number, dstPort: number): Edge {
      for (const rule of rules) {
        if (
          protocolMatches(rule, protocol) &&
          portMatches(rule, rule.srcPorts, srcPort) &&
          portMatches(rule, rule.dstPorts, dstPort) &&
          (!rule.src || ip.srcIn(rule.src)) &&
          (!rule.dst || ip.dstIn(rule.dst))
        ) {
          counters.byRule.add();
          return rule.allow ? edges.pass : edges.denied;
        }
      }
      counters.byDefault.add();
      return allowByDefault ? edges.pass : edges.denied;
    }

    /** For a whole packet, or its first fragment. */
    function judgeStart(packet: Packet, ip: IpHeader, protocol: number): Edge {
      const ports = packet.tcp ?? packet.udp ?? packet.sctp;
      if (ports) return judge(ip, protocol, ports.srcPort, ports.dstPort);
      return transportIsCut(packet, protocol) ? edges.malformed : judge(ip, protocol, 0, 0);
    }

    function filterIpv4(packet: Packet, ip: Ipv4Header): Edge {
      const { offset, headerLength, totalLength, protocol } = ip;
      if (totalLength < headerLength || offset + totalLength > packet.length || !ip.checksumValid) {
        return edges.malformed;
      }
      const alert = headerLength === 24 && packet.getUint16(offset + 20) === ROUTER_ALERT;
      if ((headerLength > 20 && !alert) || protocol === IpProtocol.ah) return edges.ipOptions;
      if (ip.fragmentOffset > 0) return judge(ip, protocol, HIDDEN, HIDDEN);
      return judgeStart(packet, ip, protocol);
    }

    function filterIpv6(packet: Packet, ip: Ipv6Header): Edge {
      const { offset, headerLength, payloadLength, nextHeader, protocol } = ip;
      if (protocol === undefined || offset + 40 + payloadLength > packet.length) {
        return edges.malformed;
      }
      const harmless = nextHeader === IpProtocol.hopByHop || nextHeader === IpProtocol.fragment;
      if (headerLength > (harmless ? 48 : 40)) return edges.ipOptions;
      // The receiver takes the protocol from the first fragment alone, so the others may lie.
      if (packet.ipv6Fragment?.fragmentOffset) return judge(ip, HIDDEN, HIDDEN, HIDDEN);
      return isNeighbourDiscovery(packet, ip) ? neighbour() : judgeStart(packet, ip, protocol);
    }

    function neighbour(): Edge {
      counters.neighbour.add();
      return edges.pass;
    }

    return (packet) => {
      packet.outputPort = packet.inputPort === left ? right : left;
      const ipv4 = packet.ipv4;
      if (ipv4) return filterIpv4(packet, ipv4);
      const ipv6 = packet.ipv6;
      if (ipv6) return filterIpv6(packet, ipv6);
      if (packet.arp) return neighbour();
      const type = (packet.innerVlan ?? packet.vlan ?? packet.eth)?.type;
      return type === EtherType.ipv4 || type === EtherType.ipv6 ? edges.malformed : edges.notIp;
    };
  },
});
