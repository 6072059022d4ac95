import type { Port } from '../ethdev/port';

/** A Linux network interface. */
export interface KernelLink {
  name: string;
  index: number;
  /** As `ip link set` left it. */
  up: boolean;
  carrier: boolean;
  mac: string;
  mtu: number;
}

/** An address that can be used: in IPv6, one that has passed duplicate address detection. */
export interface KernelAddress {
  family: 4 | 6;
  address: string;
  prefixLength: number;
  scope: 'global' | 'site' | 'link' | 'host' | number;
}

/** A neighbour whose MAC address is known. */
export interface KernelNeighbour {
  family: 4 | 6;
  address: string;
  mac: string;
  permanent: boolean;
}

export interface KernelNextHop {
  readonly interfaceIndex: number;
  /** The first of the ports that are bound to that interface. */
  readonly port: Port | undefined;
  /** Undefined when the destination is on the link. */
  readonly gateway: string | undefined;
  readonly weight: number;
  /** Linux has stopped using it, as its interface is down. */
  readonly dead: boolean;
}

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

export interface KernelRoute {
  family: 4 | 6;
  prefix: string;
  type: KernelRouteType;
  table: 'main' | 'local' | 'default' | number;
  metric: number;
  /** As `ip route` names it, such as `'kernel'` or `'bird'`. */
  protocol: string | number;
  /** Empty for a route that leads nowhere. */
  nextHops: readonly KernelNextHop[];
  mtu: number | undefined;
  /** The preferred source address. */
  source: string | undefined;
  /** The source prefix and the type of service that it is limited to. */
  from: string | undefined;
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

export type ProxyEventType = keyof Payloads;

export type ProxyEvent<Type extends ProxyEventType = ProxyEventType> = {
  [T in Type]: { type: T; port: Port } & Payloads[T];
}[Type];
