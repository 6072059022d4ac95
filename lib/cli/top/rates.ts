// From two snapshots to what `top` shows, which is also what `top --json` prints.
import type { Drops, IdleMode, NodeStats, TrafficStats } from '../../graph/stats';
import type { GraphSnapshot, PoolSnapshot, PortSnapshot, Snapshot } from '../../inspect/snapshot';

export interface DropRate {
  reason: string;
  pps: number;
  total: number;
}

export interface PortRates {
  id: number;
  name: string;
  link: 'up' | 'down' | 'stopped';
  rxPps: number;
  rxBitsPerSecond: number;
  txPps: number;
  txBitsPerSecond: number;
  drops: DropRate[];
  rules: number;
  flows: { id: number; rule: string; pps: number; hits: number }[];
}

interface TrafficRates {
  receivedPps: number;
  forwardedPps: number;
  droppedPps: number;
  cyclesPerPacket: number | null;
}

export interface NodeRates {
  name: string;
  kind: string;
  pps: number;
  droppedPps: number;
  packetsPerCall: number | null;
  cyclesPerPacket: number | null;
}

export interface GraphRates extends TrafficRates {
  name: string;
  lcores: (TrafficRates & { cpus: number[]; idle: IdleMode })[];
  nodes: NodeRates[];
  drops: (DropRate & { node: string })[];
}

export interface Rates {
  /** Between the two snapshots. */
  seconds: number;
  ports: PortRates[];
  graphs: GraphRates[];
  pools: PoolSnapshot[];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const ratio = (a: number, b: number): number | null => (b > 0 ? a / b : null);

/** Users choose the names, and one may be `constructor`. */
const own = <T>(record: Record<string, T> | undefined, name: string): T | undefined =>
  record && Object.hasOwn(record, name) ? record[name] : undefined;

/** A counter that fell has begun again. */
const growth = (now: number, before = 0): number => (now < before ? now : now - before);

function dropRates(now: Drops, before: Drops | undefined, seconds: number): DropRate[] {
  return Object.entries(now)
    .filter(([, total]) => total > 0)
    .map(([reason, total]) => ({
      reason,
      pps: growth(total, own(before, reason)) / seconds,
      total,
    }));
}

function portDrops({ stats, flows }: PortSnapshot): Drops {
  const { rxMissed = 0, rxNoMbuf = 0, rxErrors = 0, txErrors = 0 } = stats ?? {};
  const { dropped = 0, isolated = 0, missed = 0, failed = 0 } = flows?.lost ?? {};
  const ofFlows = { flowDropped: dropped, flowIsolated: isolated, flowMissed: missed };
  return { rxMissed, rxNoMbuf, rxErrors, txErrors, ...ofFlows, flowFailed: failed };
}

function portRates(now: PortSnapshot, earlier: PortSnapshot[], seconds: number): PortRates {
  const { id, name, started, link, stats, flows } = now;
  const found = earlier.find((port) => port.id === id && port.name === name);
  // While it was starting it had no counters to show, though it may have counted before.
  const before = found && { ...found, stats: found.stats ?? stats };
  const rate = (field: 'rxPackets' | 'rxBytes' | 'txPackets' | 'txBytes'): number =>
    growth(stats?.[field] ?? 0, before?.stats?.[field]) / seconds;
  const hitsBefore = new Map(before?.flows?.counted.map((flow) => [flow.id, flow.hits]));
  return {
    id,
    name,
    link: !started ? 'stopped' : link?.up ? 'up' : 'down',
    rxPps: rate('rxPackets'),
    rxBitsPerSecond: 8 * rate('rxBytes'),
    txPps: rate('txPackets'),
    txBitsPerSecond: 8 * rate('txBytes'),
    drops: dropRates(portDrops(now), before && portDrops(before), seconds),
    rules: flows?.rules ?? 0,
    flows: (flows?.counted ?? []).map(({ id, rule, hits }) => {
      return { id, rule, pps: growth(hits, hitsBefore.get(id)) / seconds, hits };
    }),
  };
}

/** What a node counted earlier, unless an update has made another of that name. */
function earlierNode(name: string, now: NodeStats, before?: TrafficStats): NodeStats | undefined {
  const node = own(before?.nodes, name);
  return node && node.calls <= now.calls && node.packets <= now.packets ? node : undefined;
}

function trafficRates(
  now: TrafficStats,
  before: TrafficStats | undefined,
  seconds: number,
): TrafficRates {
  const received = growth(now.received, before?.received);
  const cycles = Object.entries(now.nodes).map(([name, node]) =>
    growth(node.cycles, earlierNode(name, node, before)?.cycles),
  );
  return {
    receivedPps: received / seconds,
    forwardedPps: growth(now.forwarded, before?.forwarded) / seconds,
    droppedPps: sum(dropRates(now.dropped, before?.dropped, seconds).map(({ pps }) => pps)),
    cyclesPerPacket: ratio(sum(cycles), received),
  };
}

function graphRates(now: GraphSnapshot, earlier: GraphSnapshot[], seconds: number): GraphRates {
  const { name, stats } = now;
  const found = earlier.find((graph) => graph.name === name)?.stats;
  // A graph that has started again counts afresh, and is younger than the earlier snapshot.
  const goesOn = found && stats.seconds >= Math.max(found.seconds, seconds);
  const before = goesOn ? found : undefined;
  const drops: GraphRates['drops'] = [];
  const nodes = now.nodes.flatMap(({ name, kind }): NodeRates[] => {
    const node = own(stats.nodes, name);
    if (!node) return [];
    const was = earlierNode(name, node, before);
    const packets = growth(node.packets, was?.packets);
    const dropped = dropRates(node.dropped, was?.dropped, seconds);
    drops.push(...dropped.map((drop) => ({ node: name, ...drop })));
    return [
      {
        name,
        kind,
        pps: packets / seconds,
        droppedPps: sum(dropped.map(({ pps }) => pps)),
        packetsPerCall: ratio(packets, growth(node.calls, was?.calls)),
        cyclesPerPacket: ratio(growth(node.cycles, was?.cycles), packets),
      },
    ];
  });
  const lcores = stats.lcores.map((lcore, n) => ({
    cpus: lcore.cpus,
    idle: lcore.idle.mode,
    ...trafficRates(lcore, before?.lcores[n], seconds),
  }));
  return { name, ...trafficRates(stats, before, seconds), lcores, nodes, drops };
}

export function ratesBetween(before: Snapshot, now: Snapshot): Rates {
  const seconds = now.seconds - before.seconds;
  return {
    seconds,
    ports: now.ports.map((port) => portRates(port, before.ports, seconds)),
    graphs: now.graphs.map((graph) => graphRates(graph, before.graphs, seconds)),
    pools: now.pools,
  };
}
