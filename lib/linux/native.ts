import { nativeApi } from '../support/addon';
import type { DpdkError } from '../support/errors';

export interface Member {
  port: number;
  linkUp: boolean;
}

type Bound = [interfaceIndex: number, passesFrames: number];

/** What `proxy.stats()` gives. */
export interface InterfaceProxyStats {
  /** Times that Linux had more to say than the socket's buffer held. */
  overflows: number;
  /** Dumps of one kind of object. There are five at the start. */
  dumps: number;
}

/** What `mirror.stats()` gives. */
export interface RouteMirrorStats {
  /** IPv4 prefixes. */
  ipv4: number;
  /** IPv6 prefixes. */
  ipv6: number;
  /** Entries in the neighbour table. */
  neighbours: number;
  /** Prefixes that wait for room. */
  leftOut: number;
  /** Prefixes whose packets go to Linux, as the mirror cannot follow their route. */
  unsupported: number;
  /** Bytes set aside for the FIBs, which do not count towards the EAL's `memory`. */
  memory: number;
}

export const native = nativeApi<{
  queueCreate(subjects: number, wake: () => void): number;
  queueWant(queue: number, subjects: number): void;
  queueTake(queue: number, most: number): unknown[] | undefined;

  proxyOpen(bufferBytes: number, onWarning: () => void, queue: number): number;
  proxyCreate(proxy: number, member: Member, name: string): Promise<Bound>;
  proxyBind(proxy: number, members: Member[], name: string): Promise<Bound>;
  proxyUnbind(proxy: number, port: number): Promise<void>;
  proxySetLinkUp(proxy: number, port: number, up: boolean): Promise<void>;
  proxySubscribe(proxy: number, queue: number): Promise<void>;
  proxyDescribe(proxy: number, queue: number, port: number): Promise<void>;
  proxySync(proxy: number, marked: number): Promise<void>;
  proxyStats(proxy: number): InterfaceProxyStats;
  proxyWarnings(proxy: number): DpdkError[];

  mirrorOpen(proxy: number, config: object, onWarning: () => void): number;
  mirrorSync(mirror: number, listing?: number): Promise<void>;
  mirrorMatch(mirror: number, address: Uint8Array): unknown[];
  mirrorNeighbour(mirror: number, interfaceIndex: number, address: Uint8Array): number;
  mirrorStats(mirror: number): RouteMirrorStats;
  mirrorWarnings(mirror: number): DpdkError[];
}>();

/** The bits of `Subject` in native/linux/objects.h. */
export const Subjects = { links: 1, addresses: 2, routes: 4 | 8, neighbours: 16, all: 31 } as const;
