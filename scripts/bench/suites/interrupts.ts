import type { IdleMode } from 'node-dpdk';
import { Child } from '../harness/child';
import { IN_NAMESPACE } from '../harness/ip';
import { programPath } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { spread } from '../harness/samples';
import type { Suite } from '../harness/suite';
import type { Waking } from '../programs/waking-lcore';

async function measure(mode: IdleMode, seconds: number): Promise<Waking> {
  const program = [process.execPath, programPath('waking-lcore'), mode, `${seconds}`];
  await using child = new Child([...IN_NAMESPACE, ...program]);
  return await child.json<Waking>();
}

export const suite: Suite = {
  summary: 'the CPU share and the wake-up latency of an idle lcore, in each idle mode',

  async run({ rounds, seconds }) {
    const results = await interleave(rounds, {
      interrupt: () => measure('interrupt', seconds),
      backoff: () => measure('backoff', seconds),
      poll: () => measure('poll', seconds),
    });
    const figures = ['idlePercent', 'medianMicros', 'p99Micros'] as const;
    printTable(
      'Idle modes',
      ['idle', 'idle process, % of a CPU', 'median latency, µs', '99th percentile, µs'],
      Object.entries(results).map(([mode, runs]) => [
        mode,
        ...figures.map((figure) => spread(runs.map((run) => run[figure]))),
      ]),
    );
    const samples = results.interrupt.map((run) => run.idlePercent);
    return [{ name: 'idle in interrupt mode, % of a CPU', samples, goal: 'under', bound: 1 }];
  },
};
