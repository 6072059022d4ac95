// Compares what the tester saw with what the graphs, ports and rules counted.
import { sum } from '../bench/harness/samples';
import type { CountingFlows } from './changes/flows';
import type { GraphChanger } from './changes/graphs';
import type { Rig } from './rig';
import { INGRESS_DROP, type Stream } from './streams';

export interface Books {
  rig: Rig;
  streams: Stream[];
  graphs: GraphChanger[];
  flows: CountingFlows;
  /** The hits of the classifier's standing rule. */
  refused(): number | undefined;
}

const missing = (streams: Stream[]): number =>
  sum(streams.map(({ sent, arrived }) => sent - arrived));

/** How often the graphs must have received a packet, going by the tester alone. */
export function passesOf(streams: Stream[]): number {
  const unseen = missing(streams.filter(({ reason }) => reason === INGRESS_DROP));
  return sum(streams.map(({ sent, passes }) => sent * passes)) - unseen;
}

function countedDrops({ rig, graphs }: Books): Map<string, number> {
  const drops = new Map<string, number>();
  const add = (reason: string, count: number): unknown =>
    drops.set(reason, (drops.get(reason) ?? 0) + count);
  for (const graph of graphs) {
    const running = Object.entries(graph.stats()?.dropped ?? {});
    for (const [reason, count] of [...graph.totals.dropped, ...running]) add(reason, count);
  }
  for (const port of [rig.input.near, rig.loop, ...rig.outputs.map(({ near }) => near)]) {
    const { dropped, ...mishaps } = port.flows.stats();
    // The outputs have only egress rules, whose drops the graphs count.
    if (port === rig.input.near) add(INGRESS_DROP, dropped);
    if (port === rig.loop) add('a rule of the loop port', dropped);
    for (const [name, count] of Object.entries(mishaps)) add(`${name} on ${port.name}`, count);
  }
  return drops;
}

/** All that does not add up. While packets are in flight, something does not. */
export async function discrepancies(books: Books): Promise<string[]> {
  const { streams, graphs, flows } = books;
  const found = streams
    .filter(({ reason, sent, arrived }) => !reason && sent !== arrived)
    .map(({ name, sent, arrived }) => `lost ${sent - arrived} of ${sent} packets: ${name}`);
  const compare = (what: string, counted: number | undefined, expected: number): void => {
    if (counted !== expected) found.push(`${what}: counted ${counted}, expected ${expected}`);
  };

  const drops = countedDrops(books);
  for (const reason of new Set([...drops.keys(), ...streams.flatMap((s) => s.reason ?? [])])) {
    const absent = missing(streams.filter((stream) => stream.reason === reason));
    compare(`dropped as ${reason}`, drops.get(reason) ?? 0, absent);
  }

  const total = (key: 'received' | 'forwarded'): number =>
    sum(graphs.map((graph) => graph.totals[key] + (graph.stats()?.[key] ?? 0)));
  const forwarded = sum(streams.map(({ arrived, passes }) => arrived * passes));
  compare('received by the graphs', total('received'), passesOf(streams));
  compare('forwarded by the graphs', total('forwarded'), forwarded);

  const sent = (kind: string): number =>
    sum(streams.filter((stream) => stream.kind === kind).map((stream) => stream.sent));
  for (const [kind, flow] of Object.entries(flows)) {
    compare(`hits of the flow rule for ${kind} traffic`, (await flow.query()).hits, sent(kind));
  }
  compare("hits of the classifier's rule for refused traffic", books.refused(), sent('refused'));
  compare('mbufs in use', books.rig.pool.inUse, 0);
  return found;
}
