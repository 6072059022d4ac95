// Routes between two looping ports, and answers each line "SECONDS PROBE" with a Slice.
// Usage: probed-router EAL-ARGUMENT...
import { createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { Eal, capture, trace, type CaptureStats, type Graph } from 'node-dpdk';
import { forwardingRate } from '../harness/traffic';
import { startRouter } from './looping-router';

export type Probe = 'none' | 'trace' | 'filtered' | 'all' | 'unread';

export interface Slice extends CaptureStats {
  mpps: number;
}

/** The traffic is UDP, so this reads three fields of each packet and picks none. */
const NO_MATCH = 'tcp port 179';
const SETTLE_MS = 5;

/** Returns what ends it. */
async function attach(probe: Probe, eal: Eal, graph: Graph): Promise<() => Promise<CaptureStats>> {
  if (probe === 'none' || probe === 'trace') {
    const tracing = probe === 'trace' ? await trace(graph, { filter: NO_MATCH }) : undefined;
    return () => (tracing?.stop(), Promise.resolve({ captured: 0, lost: 0 }));
  }
  const copies = await capture(eal.port(0), { filter: probe === 'filtered' ? NO_MATCH : '' });
  const drain = (): Promise<void> => pipeline(copies, createWriteStream('/dev/null'));
  const draining = probe === 'unread' ? undefined : drain();
  return async () => {
    await copies.stop();
    await (draining ?? drain());
    return copies.stats();
  };
}

async function main(): Promise<void> {
  await using eal = await Eal.init(process.argv.slice(2));
  const graph = await startRouter(eal);
  console.log('{}');
  for await (const line of createInterface({ input: process.stdin })) {
    const [seconds, probe] = line.split(' ');
    const detach = await attach(probe as Probe, eal, graph);
    await sleep(SETTLE_MS);
    const before = graph.stats();
    await sleep(Number(seconds) * 1000);
    const after = graph.stats();
    forwardingRate(after);
    const mpps = (after.forwarded - before.forwarded) / (after.seconds - before.seconds) / 1e6;
    console.log(JSON.stringify({ mpps, ...(await detach()) } satisfies Slice));
  }
}

void main();
