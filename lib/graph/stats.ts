import type { NamedNode } from './topology';

/** Packets by the reason they were dropped for. Reasons that never applied are absent. */
export type Drops = Record<string, number>;

export interface NodeStats {
  /** For a source, empty polls count too. */
  calls: number;
  packets: number;
  /** See `eal.info.cyclesPerSecond`. */
  cycles: number;
  dropped: Drops;
}

/** In every reading, `received` is `forwarded` plus all of `dropped`. */
export interface TrafficStats<Name extends string = string> {
  /** Packets that the sources took in or made. */
  received: number;
  /** Packets that a port accepted from a tx node. */
  forwarded: number;
  dropped: Drops;
  nodes: Record<Name, NodeStats>;
}

export interface LcoreStats<Name extends string = string> extends TrafficStats<Name> {
  cpus: number[];
}

export interface GraphStats<Name extends string = string> extends TrafficStats<Name> {
  /** How long the lcores have been walking. */
  seconds: number;
  lcores: LcoreStats<Name>[];
}

/** One node on one lcore, as the addon reports it. */
export interface NodeCounters extends NodeStats {
  sent: number;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

// Through a Map, since users name reasons and a name may be '__proto__'.
function mergeDrops(entries: [string, number][]): Drops {
  const totals = new Map<string, number>();
  for (const [reason, count] of entries) totals.set(reason, (totals.get(reason) ?? 0) + count);
  return Object.fromEntries(totals);
}

/** Adds up the counters of some lcores, each given in the order of `nodes`. */
export function totalStats(nodes: readonly NamedNode[], lcores: NodeCounters[][]): TrafficStats {
  const rows = nodes.map((node, index) => {
    const counters = lcores.flatMap((lcore) => lcore[index] ?? []);
    const total = (field: Exclude<keyof NodeCounters, 'dropped'>): number =>
      sum(counters.map((counter) => counter[field]));
    const drops = counters
      .flatMap((counter) => Object.entries(counter.dropped))
      .map(([reason, count]): [string, number] => [
        reason === 'requested' ? (node.dropReason ?? node.name) : reason,
        count,
      ]);
    const stats: NodeStats = {
      calls: total('calls'),
      packets: total('packets'),
      cycles: total('cycles'),
      dropped: mergeDrops(drops),
    };
    return { node, stats, drops, sent: total('sent') };
  });
  return {
    received: sum(rows.map(({ node, stats }) => (node.source ? stats.packets : 0))),
    forwarded: sum(rows.map((row) => row.sent)),
    dropped: mergeDrops(rows.flatMap((row) => row.drops)),
    nodes: Object.fromEntries(rows.map(({ node, stats }) => [node.name, stats])),
  };
}
