import { rmSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Child } from '../harness/child';
import { procField } from '../harness/machine';
import { examplePath, programPath, scratchPath } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import type { Suite } from '../harness/suite';
import { ealArguments, routerArguments } from '../inputs/command-line';
import { PCAP_HEADER_SIZE, writePcap } from '../inputs/pcap';
import { buildL3fwdGraph } from '../peers/l3fwd-graph';

const START_LIMIT_MS = 30_000;
/** The demo takes five seconds, and its memory hardly varies. */
const MEMORY_ROUNDS = 3;

/** Milliseconds from starting a router until a packet appears in the file of its first Tx queue. */
async function timeToFirstPacket(router: string[]): Promise<number> {
  const sent = (port: number, queue: number): string => scratchPath(`sent-${port}-${queue}.pcap`);
  const eal = ealArguments(1, (port) => [
    `rx_pcap=${writePcap(4, 1 - port)}`,
    ...[0, 1].map((queue) => `tx_pcap=${sent(port, queue)}`),
  ]);
  const watched = sent(1, 0);
  rmSync(watched, { force: true });

  const start = performance.now();
  await using child = new Child([...router, ...eal, ...routerArguments(1)]);
  while ((statSync(watched, { throwIfNoEntry: false })?.size ?? 0) <= PCAP_HEADER_SIZE) {
    if (!child.running || performance.now() - start > START_LIMIT_MS) {
      throw child.failure('forwarded nothing');
    }
    await sleep(1);
  }
  return performance.now() - start;
}

/** The kernel's high-water mark, or 0 once the process has gone. */
function peakMegabytes(child: Child): number {
  try {
    return parseInt(procField(`${child.pid}/status`, 'VmHWM') ?? '0') / 1024;
  } catch {
    return 0;
  }
}

async function demoMegabytes(): Promise<number> {
  await using child = new Child([process.execPath, examplePath('demo')]);
  let peak = 0;
  const timer = setInterval(() => (peak = Math.max(peak, peakMegabytes(child))), 10);
  await child.finish().finally(() => clearInterval(timer));
  return peak;
}

async function idlePercent(seconds: number): Promise<number> {
  await using child = new Child([process.execPath, programPath('idle-lcore'), `${seconds}`]);
  return (await child.json<{ share: number }>()).share * 100;
}

export const suite: Suite = {
  summary: 'start-up time, resident memory and the CPU share of an idle lcore',

  async run({ rounds, seconds }) {
    const l3fwdGraph = await buildL3fwdGraph();
    const start = await interleave(rounds, {
      node: () => timeToFirstPacket([process.execPath, examplePath('l3fwd-graph')]),
      c: () => timeToFirstPacket([l3fwdGraph]),
    });
    printTable(
      'Start-up',
      ['node-dpdk, ms', 'C l3fwd-graph, ms', 'ratio'],
      [[start.node, start.c, ratios(start.node, start.c)].map(spread)],
    );

    const { memory } = await interleave(Math.min(rounds, MEMORY_ROUNDS), { memory: demoMegabytes });
    const { idle } = await interleave(rounds, { idle: () => idlePercent(seconds) });
    return [
      { name: 'peak memory of npm start, MB', samples: memory, goal: 'under', bound: 400 },
      { name: 'idle lcore, % of a CPU', samples: idle, goal: 'under', bound: 5 },
    ];
  },
};
