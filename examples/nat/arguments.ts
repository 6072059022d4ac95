// The NAT's command line.
import { isIPv4 } from 'node:net';
import { Packet, subnet } from 'node-dpdk';
import { COMMON_USAGE, readCommandLine, refuse, type CommonArguments } from '../support/arguments';
import type { Limits } from './flows';
import { NON_HOSTS } from './screen';
import type { Timeouts } from './translate';

export const USAGE = `\
Usage: npm run nat -- [EAL options] -- --lan ADDRESS/LENGTH --wan ADDRESS --gateway MAC [options]

  --lan ADDRESS/LENGTH    the NAT's address and subnet on the first port
  --wan ADDRESS           the public address, on the second port
  --gateway MAC           the next hop on the second port
  --ports FIRST-LAST      the public ports, of which one in four suits any given
                          flow (default: 1024-65535)
  --max-flows COUNT       the size of the table (default: 32768)
  --tcp-timeout SECONDS   how long an open TCP connection may idle (default: 7440)
  --timeout SECONDS       the same for UDP, and unanswered or closed TCP (default: 240)
${COMMON_USAGE}

Each port needs two Rx and two Tx queues. The NAT translates TCP and UDP, answers
ARP for its two addresses, and drops the rest as:
  notForUs         for another MAC address or, from the WAN, another IP address
  notIpv4          IPv6, a VLAN tag or another EtherType
  unsupported      ICMP or another protocol, IP options, or ARP that is no request
  malformed        cut short, with impossible lengths, or with port 0
  badChecksum      in the IPv4 header; a wrong TCP or UDP checksum stays wrong
  badSource        from a group MAC address or, on the LAN, no host of the subnet
  badDestination   from the LAN to itself, the NAT, or no single host
  fragment         nothing is reassembled
  ttlExpired       no ICMP error is sent
  noMapping        from the WAN, or TCP that is no SYN, and part of no flow
  tableFull        a new flow beyond --max-flows
  noPort           a new flow for which no public port was found

Example:
  npm run nat -- --vdev net_tap0,iface=lan0 --vdev net_tap1,iface=wan0 \\
    -- --lan 10.0.0.1/24 --wan 192.0.2.1 --gateway 02:00:00:00:00:01`;

export interface Arguments extends CommonArguments {
  lan: { address: string; prefix: string };
  wan: { address: string; gateway: string };
  limits: Limits;
  timeouts: Timeouts;
}

function required(option: string, text: string | undefined): string {
  if (text === undefined) throw new RangeError(`${option} is required; see --help`);
  return text;
}

const isHostOutside = (address: string, prefixes: string[]): boolean =>
  isIPv4(address) &&
  !prefixes.some((prefix) => Packet.build({ ipv4: { src: address } }).ipv4?.srcIn(subnet(prefix)));

function parseLan(text: string): Arguments['lan'] {
  const [, address = ''] = /^([\d.]+)\/(?:[1-9]|[12]\d|3[01])$/.exec(text) ?? [];
  if (isHostOutside(address, NON_HOSTS)) return { address, prefix: text };
  return refuse('--lan', "a host's IPv4 address and prefix length, such as 10.0.0.1/24", text);
}

function parseWan(text: string, lanPrefix: string): string {
  if (isHostOutside(text, [...NON_HOSTS, lanPrefix])) return text;
  return refuse('--wan', "a host's IPv4 address outside the LAN, such as 192.0.2.1", text);
}

function parseGateway(text: string): string {
  if (/^[\da-f][02468ace](:[\da-f]{2}){5}$/i.test(text)) return text;
  return refuse('--gateway', 'a unicast MAC address, such as 02:00:00:00:00:01', text);
}

function parsePorts(text: string): { firstPort: number; lastPort: number } {
  const [, firstPort = 0, lastPort = 0] = /^(\d+)-(\d+)$/.exec(text)?.map(Number) ?? [];
  if (firstPort >= 1024 && firstPort <= lastPort && lastPort <= 65535) {
    return { firstPort, lastPort };
  }
  return refuse('--ports', 'a range within 1024-65535', text);
}

function parseCount(option: string, text: string, max: number): number {
  const count = /^\d+$/.test(text) ? Number(text) : NaN;
  return count >= 1 && count <= max ? count : refuse(option, `an integer from 1 to ${max}`, text);
}

/** Undefined for --help. */
export function readArguments(argv: string[]): Arguments | undefined {
  const { values, ...common } = readCommandLine(argv, {
    lan: { type: 'string' },
    wan: { type: 'string' },
    gateway: { type: 'string' },
    ports: { type: 'string', default: '1024-65535' },
    'max-flows': { type: 'string', default: '32768' },
    'tcp-timeout': { type: 'string', default: '7440' },
    timeout: { type: 'string', default: '240' },
  });
  if (common.help) return undefined;
  const lan = parseLan(required('--lan', values.lan));
  return {
    ...common,
    lan,
    wan: {
      address: parseWan(required('--wan', values.wan), lan.prefix),
      gateway: parseGateway(required('--gateway', values.gateway)),
    },
    limits: {
      ...parsePorts(values.ports),
      maxFlows: parseCount('--max-flows', values['max-flows'], 2 ** 17),
    },
    timeouts: {
      established: parseCount('--tcp-timeout', values['tcp-timeout'], 1_000_000),
      other: parseCount('--timeout', values.timeout, 1_000_000),
    },
  };
}
