// The graph nodes that work with Linux.
import { FRAME_OVERHEAD } from '../ethdev/port-plan';
import { describeNode, singleEdge, type Known, type NodeDefinition } from '../graph/definition';
import { MBUFS_PER_LCORE } from '../mbuf/implicit-pools';
import { DEFAULT_DATA_ROOM } from '../mbuf/mempool';
import {
  LinuxLimit,
  LinuxRouteCounter,
  LinuxRouteEdge,
  type ToLinuxRates,
} from '../support/boundary';
import * as check from '../support/check';
import { INTERNAL } from '../support/internal';
import { RouteMirror } from './mirror';
import { InterfaceProxy } from './proxy';

const HIGHEST_RATE: number = LinuxLimit.rate;
const DEFAULT_RATES: ToLinuxRates = {
  neighbour: 2000,
  session: 40_000,
  routing: 4000,
  other: 10_000,
};

/** Options of `nodes.linuxRoute`. */
export interface LinuxRouteOptions<Next extends string = string> {
  /** `linux` takes what is for the machine itself, and what only Linux can forward. */
  next: { forward: Next; linux: Next };
  /** ICMP errors a second on each lcore, and as many again of "too big". Default 1000. */
  icmpRate?: number;
}

/** Options of `nodes.toLinux`. */
export interface ToLinuxOptions {
  /** Packets a second, for each port on each lcore. One sender gets at most half of a rate. */
  rates?: {
    /** ARP and neighbour discovery. Default 2000. */
    neighbour?: number;
    /** TCP connections that Linux has opened or sent data on. Default 40,000. */
    session?: number;
    /** Routing and link protocols. Default 4000. */
    routing?: number;
    /** Default 10,000. */
    other?: number;
  };
}

/** Options of `nodes.fromLinux`. */
export interface FromLinuxOptions<Next extends string = string> {
  /** An index into the `cpus` of `graph.start`. Default 0. */
  lcore?: number;
  /** The name of the node that its packets go on to. */
  next: Next;
}

/** Routes by Linux's tables, resolves neighbours, and sends the ICMP errors of a router. */
export function linuxRoute<const Next extends string>(
  mirror: RouteMirror,
  options: LinuxRouteOptions<Next>,
): NodeDefinition<Known<Next>> {
  check.instance('mirror', mirror, RouteMirror);
  const given = check.options('options', options, ['next', 'icmpRate']);
  const next = check.options('next', given.next, LinuxRouteEdge);
  const icmpRate = check.integer('icmpRate', given.icmpRate ?? 1000, 0, HIGHEST_RATE);
  return describeNode('linuxRoute', {
    edges: LinuxRouteEdge.map((label) => [label, check.string(`next.${label}`, next[label])]),
    counters: LinuxRouteCounter,
    prepare: ({ arriving }) => ({
      settings: { mirror: mirror[INTERNAL].use('graph.start'), icmpRate },
      leaving: arriving.map(
        (ports) => ports && new Set(mirror.proxy.ports.filter((port) => port.started)),
      ),
    }),
  });
}

/** Gives packets to the interface of the port that they came by. They count as forwarded. */
export function toLinux(proxy: InterfaceProxy, options: ToLinuxOptions = {}): NodeDefinition {
  check.instance('proxy', proxy, InterfaceProxy);
  const wanted = check.options('options', options, ['rates']).rates ?? {};
  const rates = { ...DEFAULT_RATES };
  const names = Object.keys(rates) as (keyof ToLinuxRates)[];
  const given = check.options('rates', wanted, names);
  for (const name of names) {
    rates[name] = check.integer(`rates.${name}`, given[name] ?? rates[name], 0, HIGHEST_RATE);
  }
  return describeNode('toLinux', {
    edges: [],
    prepare: () => ({ settings: { proxy: proxy[INTERNAL].use('graph.start'), rates } }),
  });
}

/** A source of the frames that Linux sends on the proxy's interfaces, each bound for its port. */
export function fromLinux<const Next extends string>(
  proxy: InterfaceProxy,
  options: FromLinuxOptions<Next>,
): NodeDefinition<Known<Next>> {
  check.instance('proxy', proxy, InterfaceProxy);
  const given = check.options('options', options, ['lcore', 'next']);
  const lcore = check.integer('lcore', given.lcore ?? 0, 0, 126);
  const poolKey = {};
  return describeNode('fromLinux', {
    source: true,
    edges: singleEdge(given.next),
    prepare(context) {
      const handle = proxy[INTERNAL].use('graph.start');
      check.integer('lcore', lcore, 0, context.lcoreCount - 1, 'an index into cpus');
      const ports = proxy.ports.filter((port) => port.started);
      // A NIC keeps what it has sent until its ring comes round.
      const inRings = ports.reduce((sum, port) => sum + (port.config?.txDescriptors ?? 0), 0);
      const pool = context.pool(poolKey, {
        name: 'fromLinux',
        working: 2 * MBUFS_PER_LCORE,
        forTxRings: inRings,
        dataRoom: Math.max(DEFAULT_DATA_ROOM, ...ports.map((port) => port.mtu + FRAME_OVERHEAD)),
      });
      return {
        settings: { proxy: handle, pool: pool[INTERNAL].use('graph.start'), lcore },
        leaving: context.arriving.map((_, index) => (index === lcore ? new Set(ports) : undefined)),
      };
    },
  });
}
