import type { Port } from '../ethdev/port';

/** A Linux network interface. */
export interface KernelLink {
  /** Such as `'eth0'`. */
  name: string;
  /** Linux's interface index. */
  index: number;
  /** As `ip link set` left it. */
  up: boolean;
  /** Whether it has a link. */
  carrier: boolean;
  /** Its MAC address. */
  mac: string;
  /** The most bytes in a frame after its Ethernet header. */
  mtu: number;
}

/** An address that can be used: in IPv6, one that has passed duplicate address detection. */
export interface KernelAddress {
  /** The IP version. */
  family: 4 | 6;
  /** Without its prefix length. */
  address: string;
  /** In bits. */
  prefixLength: number;
  /** As `ip address` names it, or else its number. */
  scope: 'global' | 'site' | 'link' | 'host' | number;
}

/** A neighbour whose MAC address is known. */
export interface KernelNeighbour {
  /** The IP version. */
  family: 4 | 6;
  /** Its IP address. */
  address: string;
  /** Its MAC address. */
  mac: string;
  /** Whether the entry is fixed, and so never expires. */
  permanent: boolean;
}

/** One path of a `KernelRoute`. */
export interface KernelNextHop {
  /** Linux's index of the interface that it leaves by. */
  readonly interfaceIndex: number;
  /** The first of the ports that are bound to that interface. */
  readonly port: Port | undefined;
  /** Undefined when the destination is on the link. */
  readonly gateway: string | undefined;
  /** Its share of the route's flows. */
  readonly weight: number;
  /** Linux has stopped using it, as its interface is down. */
  readonly dead: boolean;
}

/** The types of route, as `ip route` names them. */
export type KernelRouteType =
  | 'unicast'
  | 'local'
  | 'broadcast'
  | 'anycast'
  | 'multicast'
  | 'blackhole'
  | 'unreachable'
  | 'prohibit'
  | 'throw'
  | 'unknown';

/** A route in one of Linux's tables. */
export interface KernelRoute {
  /** The IP version. */
  family: 4 | 6;
  /** Such as `'10.1.0.0/16'` or `'2001:db8::/32'`. */
  prefix: string;
  /** What becomes of its packets. */
  type: KernelRouteType;
  /** As `ip route` names it, or else its number. */
  table: 'main' | 'local' | 'default' | number;
  /** Of the routes for one prefix, the lowest wins. */
  metric: number;
  /** As `ip route` names it, such as `'kernel'` or `'bird'`. */
  protocol: string | number;
  /** Empty for a route that leads nowhere. */
  nextHops: readonly KernelNextHop[];
  /** The route's own MTU, where it has one. */
  mtu: number | undefined;
  /** The preferred source address. */
  source: string | undefined;
  /** The source prefix that it is limited to. */
  from: string | undefined;
  /** The type of service that it is limited to. */
  tos: number | undefined;
}

interface Payloads {
  /** Its name, `up` or `carrier` changed. */
  link: { link: KernelLink };
  /** It was deleted, or moved to another namespace. */
  linkRemoved: { link: KernelLink };
  mac: { mac: string };
  mtu: { mtu: number };
  addressAdded: { address: KernelAddress };
  addressRemoved: { address: KernelAddress };
  routeAdded: { route: KernelRoute };
  routeRemoved: { route: KernelRoute };
  neighbourAdded: { neighbour: KernelNeighbour };
  neighbourRemoved: { neighbour: KernelNeighbour };
  /** The port's dump is complete. */
  ready: unknown;
  /** The port's last event, after `unbind`. */
  unbound: unknown;
}

/** The types of `ProxyEvent`. */
export type ProxyEventType = keyof Payloads;

/** A change that Linux made to a bound port's interface. `type` says which other member it has. */
export type ProxyEvent<Type extends ProxyEventType = ProxyEventType> = {
  [T in Type]: { type: T; port: Port } & Payloads[T];
}[Type];
