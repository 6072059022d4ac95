// DPDK's C l3fwd-graph sample, measured by the table of nodes that it prints once a second.
import { existsSync } from 'node:fs';
import type { Child } from '../harness/child';
import { sum } from '../harness/samples';
import { compile, type Shim } from './compile';
import { launch } from './launch';

const SOURCE = '/usr/share/dpdk/examples/l3fwd-graph/main.c';
/** The counters are read while the lcores run, so those of two nodes never agree exactly. */
const TOLERANCE = 0.01;

/** One of the program's tables. Its own rate column counts whole seconds, so it is not used. */
interface Reading {
  /** When it arrived, in milliseconds. */
  time: number;
  rows: { node: string; packets: number }[];
}

export async function buildL3fwdGraph(): Promise<string> {
  if (!existsSync(SOURCE)) throw new Error(`${SOURCE} is missing; install the dpdk-doc package`);
  return compile('l3fwd-graph', SOURCE);
}

async function readTable(child: Child): Promise<Reading> {
  await child.expect(/^\|Node/);
  const reading: Reading = { time: performance.now(), rows: [] };
  await child.expect(/^\+-/);
  for (;;) {
    const [line] = await child.expect(/^[|+].*/);
    if (line.startsWith('+')) return reading;
    const [, node = '', , packets] = line.split('|');
    reading.rows.push({ node: node.trim(), packets: Number(packets) });
  }
}

function packetsOf({ rows }: Reading, kind: string): number {
  return sum(rows.filter(({ node }) => node.startsWith(kind)).map((row) => row.packets));
}

/** Millions of packets a second, after checking that all were routed and sent. */
export async function l3fwdGraphRate(
  args: string[],
  seconds: number,
  shims: Shim[] = [],
): Promise<number> {
  const command = [await buildL3fwdGraph(), ...args];
  await using child = await launch(command, ['sleeping_delay', ...shims]);
  // The first table is printed as the lcores start.
  const first = await readTable(child);
  let last = first;
  for (let i = 0; i < seconds; i++) last = await readTable(child);

  const sent = packetsOf(last, 'ethdev_tx');
  const agrees = (kind: string): boolean => Math.abs(packetsOf(last, kind) / sent - 1) < TOLERANCE;
  if (packetsOf(last, 'pkt_drop') > 0 || !agrees('ethdev_rx') || !agrees('ip4_rewrite')) {
    throw child.failure(`did not forward all its packets (${JSON.stringify(last.rows)})`);
  }
  return (sent - packetsOf(first, 'ethdev_tx')) / (last.time - first.time) / 1000;
}
