// dpdk-testpmd moves packets between two ports: unread in `io` mode, or with their MACs swapped.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Child } from '../harness/child';
import type { Shim } from './compile';
import { launch } from './launch';

const OPTIONS = ['-i', '--no-flush-rx', '--total-num-mbufs=16384'];

/** Packets a second that both ports sent since the previous call. */
async function readRate(child: Child): Promise<number> {
  child.send('show port stats all');
  const port = async (): Promise<number> => Number((await child.expect(/Tx-pps:\s*(\d+)/))[1]);
  return (await port()) + (await port());
}

/** Millions of packets a second, after checking that none was dropped. */
export async function testpmdRate(
  eal: string[],
  seconds: number,
  shims: Shim[] = [],
  mode: 'io' | 'macswap' = 'io',
): Promise<number> {
  await using child = await launch(
    ['dpdk-testpmd', ...eal, '--', ...OPTIONS, `--forward-mode=${mode}`],
    shims,
  );
  child.send('start');
  await readRate(child);
  await sleep(seconds * 1000);
  const rate = await readRate(child);

  child.send('stop');
  await child.expect(/Accumulated forward statistics/);
  const [, dropped] = await child.expect(/TX-dropped:\s*(\d+)/);
  if (dropped !== '0') throw child.failure(`dropped ${dropped} packets`);
  return rate / 1e6;
}
