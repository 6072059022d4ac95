import type { DropReason, NodeReading } from '../support/boundary';
import type { NamedNode } from './topology';

export type { DropReason };

/**
 * Packets by the reason they were dropped for: a `DropReason`, or the name that a drop node gives.
 * Reasons that never applied are absent.
 */
// The second member adds no value. It makes an editor offer the reasons.
export type Drops = Record<string, number> | (Record<string, number> & Record<DropReason, number>);

/** One node's counters. */
export interface NodeStats {
  /** For a source, empty polls count too. */
  calls: number;
  /** The packets that it handled. */
  packets: number;
  /** See `eal.info.cyclesPerSecond`. */
  cycles: number;
  /** Dropped packets, by reason. */
  dropped: Drops;
  /** A script's own, or those of `linuxRoute` and `gro`. */
  counters: Record<string, number>;
}

/** In every reading, `received` is `forwarded` plus all of `dropped`. */
export interface TrafficStats<Name extends string = string> {
  /** Packets that were received, dequeued, generated, read from Linux, or made by a node, less those merged into others. */
  received: number;
  /** Packets that a port, a ring or Linux accepted. */
  forwarded: number;
  /** Dropped packets, by reason. */
  dropped: Drops;
  /** Each node's counters, by its name. */
  nodes: Record<Name, NodeStats>;
}

/** Over the walks that had packets, to within 3%. */
export interface WalkTimes {
  /** The median, in microseconds. */
  median: number;
  /** The 99th percentile, in microseconds. */
  p99: number;
  /** The 99.99th percentile, in microseconds. */
  p9999: number;
  /** The longest, in microseconds. */
  max: number;
}

/** What an lcore does without packets: sleep between polls, never sleep, or sleep until woken. */
export type IdleMode = 'backoff' | 'poll' | 'interrupt';

/** What an lcore does when it has no packets. */
export interface IdleStats {
  /** As it was asked to, except that `'interrupt'` gives way to `'backoff'` while there is a `reason`. */
  mode: IdleMode;
  /** What keeps it from sleeping on interrupts. */
  reason: string | undefined;
  /** How often it has slept on interrupts. */
  sleeps: number;
  /** Whether it sleeps on interrupts now. */
  asleep: boolean;
}

/** One lcore's part of `graph.stats()`. */
export interface LcoreStats<Name extends string = string> extends TrafficStats<Name> {
  /** The CPUs that it may run on. */
  cpus: number[];
  /** What it does when it has no packets. */
  idle: IdleStats;
  /** With `timeWalks`. */
  walkMicros?: WalkTimes;
}

/** What `graph.stats()` gives: the totals over its lcores. */
export interface GraphStats<Name extends string = string> extends TrafficStats<Name> {
  /** How long the lcores have been walking. */
  seconds: number;
  /** Each lcore's own, in the order of `cpus`. */
  lcores: LcoreStats<Name>[];
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

// Through a Map, since users choose the names and one may be '__proto__'.
function addByName(records: Record<string, number>[]): Record<string, number> {
  const totals = new Map<string, number>();
  for (const [name, count] of records.flatMap((record) => Object.entries(record))) {
    totals.set(name, (totals.get(name) ?? 0) + count);
  }
  return Object.fromEntries(totals);
}

/** Names what one lcore counted in one generation. The lists are in the order of `nodes`. */
export function lcoreStats(
  nodes: readonly NamedNode[],
  counted: NodeReading[],
  counterNames: (string[] | undefined)[],
): TrafficStats {
  const rows = nodes.map((node, index) => {
    const { calls, packets, cycles, sent, made, named, dropped } = counted[index] as NodeReading;
    const { requested, ...own } = dropped;
    const stats: NodeStats = {
      calls,
      packets,
      cycles,
      dropped: requested ? { [node.dropReason ?? node.name]: requested } : own,
      counters: Object.fromEntries(
        (counterNames[index] ?? node.counters)?.map((name, i) => [name, named[i] ?? 0]) ?? [],
      ),
    };
    return { name: node.name, stats, sent, received: node.source ? packets : made };
  });
  // Inlets come last. A packet counts as received on the lcore where it ends.
  const moved =
    sum(counted.slice(nodes.length).map((inlet) => inlet.packets)) -
    sum(counted.map((node) => node.handedOver));
  return {
    received: sum(rows.map((row) => row.received)) + moved,
    forwarded: sum(rows.map((row) => row.sent)),
    dropped: addByName(rows.map((row) => row.stats.dropped)),
    nodes: Object.fromEntries(rows.map((row) => [row.name, row.stats])),
  };
}

/** The totals keep what other nodes than these counted. */
export function addStats(names: readonly string[], parts: readonly TrafficStats[]): TrafficStats {
  const addNode = (name: string): [string, NodeStats] => {
    const all = parts.flatMap(({ nodes }) =>
      Object.hasOwn(nodes, name) ? (nodes[name] ?? []) : [],
    );
    const stats: NodeStats = {
      calls: sum(all.map((node) => node.calls)),
      packets: sum(all.map((node) => node.packets)),
      cycles: sum(all.map((node) => node.cycles)),
      dropped: addByName(all.map((node) => node.dropped)),
      counters: addByName(all.map((node) => node.counters)),
    };
    return [name, stats];
  };
  return {
    received: sum(parts.map((part) => part.received)),
    forwarded: sum(parts.map((part) => part.forwarded)),
    dropped: addByName(parts.map((part) => part.dropped)),
    nodes: Object.fromEntries(names.map(addNode)),
  };
}
