// Events from the flat lists of native/linux/events_binding.cc.
import type { Port } from '../ethdev/port';
import {
  EventType,
  type LinkEntry,
  type NeighbourEntry,
  type RouteEntry,
} from '../support/boundary';
import { formatMac } from '../support/mac';
import type {
  KernelAddress,
  KernelLink,
  KernelNeighbour,
  KernelNextHop,
  KernelRoute,
  KernelRouteType,
  ProxyEvent,
} from './types';

// By their numbers in linux/rtnetlink.h.
const ROUTE_TYPES: KernelRouteType[] = [
  'unknown',
  'unicast',
  'local',
  'broadcast',
  'anycast',
  'multicast',
  'blackhole',
  'unreachable',
  'prohibit',
  'throw',
];
const TABLES: Record<number, KernelRoute['table']> = { 253: 'default', 254: 'main', 255: 'local' };
const SCOPES: Record<number, KernelAddress['scope']> = {
  0: 'global',
  200: 'site',
  253: 'link',
  254: 'host',
};
const PROTOCOLS: Record<number, string> = {
  0: 'unspec',
  1: 'redirect',
  2: 'kernel',
  3: 'boot',
  4: 'static',
  8: 'gated',
  9: 'ra',
  10: 'mrt',
  11: 'zebra',
  12: 'bird',
  13: 'dnrouted',
  14: 'xorp',
  15: 'ntk',
  16: 'dhcp',
  18: 'keepalived',
  42: 'babel',
  99: 'openr',
  186: 'bgp',
  187: 'isis',
  188: 'ospf',
  189: 'rip',
  192: 'eigrp',
};

export interface PortDirectory {
  byId(id: number): Port | undefined;
  byInterface(index: number): Port | undefined;
}

/** Put in a queue to learn when all before it has been delivered. */
export interface Mark {
  type: 'mark';
}

type RouteBody = Omit<KernelRoute, 'family' | 'prefix'>;

const familyOf = (address: string): 4 | 6 => (address.includes(':') ? 6 : 4);

export function macOf(word: number): string {
  const bytes = Buffer.alloc(6);
  bytes.writeUIntLE(word, 0, 6);
  return formatMac(bytes);
}

function toLink(raw: LinkEntry): KernelLink {
  return { ...raw, mac: macOf(raw.mac) };
}

function toAddress(prefix: string, scope: number): KernelAddress {
  const [address, length] = prefix.split('/') as [string, string];
  const prefixLength = Number(length);
  return { family: familyOf(address), address, prefixLength, scope: SCOPES[scope] ?? scope };
}

function toNeighbour(address: string, raw: NeighbourEntry): KernelNeighbour {
  return { family: familyOf(address), address, mac: macOf(raw.mac), permanent: raw.permanent };
}

function toRouteBody(raw: RouteEntry, ports: PortDirectory): RouteBody {
  const nextHops = Array.from(
    raw.nextHops,
    ({ interfaceIndex, gateway, weight, dead }): KernelNextHop =>
      Object.freeze({
        interfaceIndex,
        port: ports.byInterface(interfaceIndex),
        gateway,
        weight,
        dead,
      }),
  );
  return {
    type: ROUTE_TYPES[raw.type] ?? 'unknown',
    table: TABLES[raw.table] ?? raw.table,
    metric: raw.metric,
    protocol: PROTOCOLS[raw.protocol] ?? raw.protocol,
    nextHops: Object.freeze(nextHops),
    mtu: raw.mtu,
    source: raw.source,
    from: raw.from,
    tos: raw.tos,
  };
}

export function decode(items: unknown[], ports: PortDirectory): (ProxyEvent | Mark)[] {
  const bodies = new Map<RouteEntry, RouteBody>();
  const toRoute = (prefix: string, raw: RouteEntry): KernelRoute => {
    if (!bodies.has(raw)) bodies.set(raw, toRouteBody(raw, ports));
    return { family: familyOf(prefix), prefix, ...(bodies.get(raw) as RouteBody) };
  };
  const toEvent = (at: number): ProxyEvent | Mark => {
    const type = EventType[items[at] as number] as EventType;
    const port = ports.byId(items[at + 1] as number) as Port;
    const first = items[at + 2] as never;
    const second = items[at + 3] as never;
    switch (type) {
      case 'routeAdded':
      case 'routeRemoved':
        return { type, port, route: toRoute(first, second) };
      case 'neighbourAdded':
      case 'neighbourRemoved':
        return { type, port, neighbour: toNeighbour(first, second) };
      case 'addressAdded':
      case 'addressRemoved':
        return { type, port, address: toAddress(first, second) };
      case 'link':
      case 'linkRemoved':
        return { type, port, link: toLink(first) };
      case 'mac':
        return { type, port, mac: macOf(first) };
      case 'mtu':
        return { type, port, mtu: first };
      default:
        return { type, port };
    }
  };
  return Array.from({ length: items.length / 4 }, (_, n) => toEvent(4 * n));
}
