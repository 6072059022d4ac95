// Every metric: its name, its meaning, and where it is in a snapshot.
import type { PortStats } from '../ethdev/types';
import type { GraphSnapshot, PortSnapshot, Snapshot } from './snapshot';

export type Labels = Record<string, string | number>;
type Labelled<T> = [Labels, T][];

export interface Family {
  /** Without the common prefix, and without a counter's `_total`. */
  name: string;
  type: 'counter' | 'gauge';
  help: string;
  samples: Labelled<number>;
}

const ofType =
  (type: Family['type']) =>
  <T>(name: string, help: string, items: Labelled<T>, read: (item: T) => number): Family => ({
    name,
    type,
    help,
    samples: items.map(([labels, item]) => [labels, read(item)]),
  });
const counter = ofType('counter');
const gauge = ofType('gauge');

/** The parts of each item, under its labels and their own. */
function within<T, Part>(items: Labelled<T>, parts: (item: T) => Labelled<Part>): Labelled<Part> {
  return items.flatMap(([outer, item]) =>
    parts(item).map(([inner, part]): [Labels, Part] => [{ ...outer, ...inner }, part]),
  );
}

const ifPresent = <T>(value: T | undefined): Labelled<T> => (value ? [[{}, value]] : []);

function by<T>(label: string, record: Readonly<Record<string, T>>): Labelled<T> {
  return Object.entries(record).map(([name, value]) => [{ [label]: name }, value]);
}

const PORT_COUNTERS: Record<keyof PortStats, [name: string, help: string]> = {
  rxPackets: ['rx_packets', 'Packets received.'],
  rxBytes: ['rx_bytes', 'Bytes received.'],
  rxErrors: ['rx_errors', 'Faulty packets received.'],
  rxMissed: ['rx_missed_packets', 'Packets that the device dropped as a queue was full.'],
  rxNoMbuf: ['rx_no_mbuf', 'Times that the pool had no mbuf to receive into.'],
  txPackets: ['tx_packets', 'Packets sent.'],
  txBytes: ['tx_bytes', 'Bytes sent.'],
  txErrors: ['tx_errors', 'Packets that could not be sent.'],
};

function portFamilies(all: PortSnapshot[]): Family[] {
  const ports: Labelled<PortSnapshot> = all.map((port) => [{ port: port.name }, port]);
  const details = within(ports, ({ id, driver }) => [[{ id, driver }, 1]]);
  const links = within(ports, (port) => ifPresent(port.link));
  const stats = within(ports, (port) => ifPresent(port.stats));
  const flows = within(ports, (port) => ifPresent(port.flows));
  const lost = within(flows, (each) => by('reason', { ...each.lost }));
  const counted = within(flows, (each) => each.counted.map((hits) => [{ flow: hits.id }, hits]));
  return [
    gauge('port_info', "The port's id and driver.", details, Number),
    gauge('port_started', 'Whether the port is started.', ports, (port) => Number(port.started)),
    gauge('port_link_up', 'Whether the link is up.', links, (link) => Number(link.up)),
    gauge('port_link_bytes_per_second', "The link's speed.", links, (link) => link.speed * 125_000),
    ...Object.entries(PORT_COUNTERS).map(([key, [name, help]]) =>
      counter(`port_${name}`, help, stats, (each) => each[key as keyof PortStats]),
    ),
    gauge('flow_rules', 'Flow rules on the port.', flows, (each) => each.rules),
    counter('flow_dropped_packets', 'Packets that the flow engine took out.', lost, Number),
    counter('flow_hit_packets', 'Packets that matched the rule.', counted, (each) => each.hits),
    counter('flow_hit_bytes', 'Bytes that matched the rule.', counted, (each) => each.bytes),
  ];
}

function graphFamilies(all: GraphSnapshot[]): Family[] {
  const graphs: Labelled<GraphSnapshot['stats']> = all.map((g) => [{ graph: g.name }, g.stats]);
  const lcores = within(graphs, (stats) => stats.lcores.map((each, lcore) => [{ lcore }, each]));
  const drops = within(lcores, (lcore) => by('reason', lcore.dropped));
  const nodes = within(lcores, (lcore) => by('node', lcore.nodes));
  const nodeDrops = within(nodes, (node) => by('reason', node.dropped));
  const own = within(nodes, (node) => by('name', node.counters));
  return [
    gauge('graph_running_seconds', 'Time since the graph started.', graphs, (g) => g.seconds),
    counter('graph_received_packets', 'Packets that entered.', lcores, (l) => l.received),
    counter('graph_forwarded_packets', 'Packets that were sent on.', lcores, (l) => l.forwarded),
    counter('graph_dropped_packets', 'Packets that were dropped.', drops, Number),
    counter('graph_sleeps', 'Sleeps on interrupts.', lcores, (lcore) => lcore.idle.sleeps),
    counter('node_calls', "Calls of the node, with a source's empty polls.", nodes, (n) => n.calls),
    counter('node_packets', 'Packets that the node handled.', nodes, (node) => node.packets),
    counter('node_cycles', 'Clock cycles spent in the node.', nodes, (node) => node.cycles),
    counter('node_dropped_packets', 'Packets that the node dropped.', nodeDrops, Number),
    // A script may set its counters to anything.
    gauge('node_value', "One of the node's own counters.", own, Number),
  ];
}

export function familiesOf({ cyclesPerSecond, ports, pools, graphs }: Snapshot): Family[] {
  const named: Labelled<Snapshot['pools'][number]> = pools.map((p) => [{ pool: p.name }, p]);
  return [
    gauge('clock_hertz', 'Clock cycles in a second.', [[{}, cyclesPerSecond]], Number),
    ...portFamilies(ports),
    gauge('pool_mbufs', 'The size of the pool.', named, (pool) => pool.size),
    gauge('pool_used_mbufs', 'Mbufs that are in use.', named, (pool) => pool.inUse),
    ...graphFamilies(graphs),
  ];
}
