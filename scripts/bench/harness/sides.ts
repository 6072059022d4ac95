// Our own side of the comparisons that several suites make.
import { join } from 'node:path';
import { rulesAsText } from '../inputs/filter-rules';
import { compile } from '../peers/compile';
import type { GraphName, Measurement, Task } from '../programs/script-graph';
import { Child } from './child';
import { examplePath, programPath, SOURCES } from './paths';
import { forwardingRate, type Totals } from './traffic';

async function rateOf(args: string[]): Promise<number> {
  await using child = new Child([process.execPath, ...args]);
  return forwardingRate(await child.json<Totals>());
}

/** The l3fwd-graph example. */
export function routerRate(args: string[], seconds: number): Promise<number> {
  return rateOf([examplePath('l3fwd-graph'), ...args, '--json', '--duration', `${seconds}`]);
}

export function burstRouterRate(burst: number, eal: string[], seconds: number): Promise<number> {
  return rateOf([programPath('burst-router'), `${burst}`, `${seconds}`, ...eal]);
}

/** Preloaded, as the EAL's -d refuses a library in the temporary folder. */
async function withNativeFilter(): Promise<NodeJS.ProcessEnv> {
  const source = join(SOURCES, 'peers', 'tuple_filter.cc');
  const library = await compile('tuple_filter.so', source, [
    '-shared',
    '-fPIC',
    '-fno-strict-aliasing',
  ]);
  return { LD_PRELOAD: library, FILTER_RULES: rulesAsText() };
}

export async function measureGraph(
  graph: GraphName,
  task: Task,
  seconds: number,
  eal: string[],
): Promise<Measurement> {
  const command = [
    process.execPath,
    programPath('script-graph'),
    graph,
    task,
    `${seconds}`,
    ...eal,
  ];
  await using child = new Child(command, graph === 'nativeFilter' ? await withNativeFilter() : {});
  return await child.json<Measurement>();
}
