import { Session } from '../eal/session';
import { Port } from '../ethdev/port';
import type { Link, PortStats } from '../ethdev/types';
import { Graph, topologyOf } from '../graph/graph';
import { shapesOf, type NodeShape } from '../graph/picture';
import type { GraphStats } from '../graph/stats';
import { Mempool } from '../mbuf/mempool';
import { flowsOf, type PortFlowsSnapshot } from './flow-hits';
import { unlessBusy } from './unless-busy';

/** One port in a snapshot. */
export interface PortSnapshot {
  /** DPDK's port id. */
  id: number;
  /** The device's name or PCI address. */
  name: string;
  /** Such as `'net_tap'`. */
  driver: string;
  /** Whether it has started and not yet stopped. */
  started: boolean;
  /** Absent while the port is starting or stopping. */
  link?: Link;
  /** Absent while the port is starting or stopping. */
  stats?: PortStats;
  /** Absent for a port that has had no rules. */
  flows?: PortFlowsSnapshot;
}

/** One pool in a snapshot. */
export interface PoolSnapshot {
  /** The pool's name. */
  name: string;
  /** The number of mbufs: the pool's `capacity`. */
  size: number;
  /** Mbufs held by a port or in flight. */
  inUse: number;
}

export type { NodeShape };

/** One running graph in a snapshot. */
export interface GraphSnapshot {
  /** The graph's name. */
  name: string;
  /** Each comes before all that it leads to. */
  nodes: NodeShape[];
  /** As `graph.stats()` gives. */
  stats: GraphStats;
}

/** The counters of the whole data plane at one moment, as plain data. */
export interface Snapshot {
  /** Of a monotonic clock, for the time between two snapshots. */
  seconds: number;
  /** The rate of the clock that nodes' `cycles` are counted with. */
  cyclesPerSecond: number;
  /** The open ports, by id. */
  ports: PortSnapshot[];
  /** The open pools. */
  pools: PoolSnapshot[];
  /** The running graphs and loops. */
  graphs: GraphSnapshot[];
}

export function graphSnapshot(graph: Graph): GraphSnapshot {
  return { name: graph.name, nodes: shapesOf(topologyOf(graph)), stats: graph.stats() };
}

export function runningGraphs(session: Session): Graph[] {
  return session.all<Graph>(Graph).filter((graph) => graph.running);
}

/** Reads every port, pool and running graph of the open Eal. It costs the lcores nothing. */
export async function snapshot(): Promise<Snapshot> {
  const session = Session.require('snapshot');
  const ports = session.all(Port).sort((a, b) => a.id - b.id);
  const flows = await Promise.all(ports.map(flowsOf));
  return {
    seconds: performance.now() / 1000,
    cyclesPerSecond: session.cyclesPerSecond,
    ports: ports.map((port, n) => ({
      id: port.id,
      name: port.name,
      driver: port.info.driver,
      started: port.started,
      link: unlessBusy(() => port.link()),
      stats: unlessBusy(() => port.stats()),
      flows: flows[n],
    })),
    pools: session
      .all(Mempool)
      .flatMap(
        (pool) =>
          unlessBusy(() => ({ name: pool.name, size: pool.capacity, inUse: pool.inUse })) ?? [],
      ),
    graphs: runningGraphs(session).flatMap((graph) => unlessBusy(() => graphSnapshot(graph)) ?? []),
  };
}
