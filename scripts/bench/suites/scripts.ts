import { join } from 'node:path';
import { Child } from '../harness/child';
import { programPath, SOURCES } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import type { Settings, Suite, Target } from '../harness/suite';
import { loopingPorts, nullPorts } from '../inputs/command-line';
import { rulesAsText } from '../inputs/filter-rules';
import { compile, type Shim } from '../peers/compile';
import { testpmdRate } from '../peers/testpmd';
import type { GraphName, Measurement, Task } from '../programs/script-graph';

/** The slowest of ten thousand walks means little over fewer than a million. */
const WALK_SECONDS = 3;
const MOST_SLOW_ROUNDS = 5;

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

async function measure(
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

const mpps = (samples: Measurement[]): number[] => samples.map((sample) => sample.mpps);

async function macSwap({ rounds, seconds }: Settings): Promise<Target[]> {
  const ports = nullPorts();
  const testpmd = (shims: Shim[]) => (): Promise<number> =>
    testpmdRate(ports, seconds, shims, 'macswap');
  const ours = (graph: GraphName) => async (): Promise<number> =>
    (await measure(graph, 'rate', seconds, ports)).mpps;
  const rates = await interleave(rounds, {
    'testpmd macswap': testpmd([]),
    'script node': ours('swap'),
    'testpmd macswap, packed pool': testpmd(['packed_pool']),
    Loop: ours('loop'),
  });
  const [plain, packed] = [rates['testpmd macswap'], rates['testpmd macswap, packed pool']];
  printTable(
    'MAC swap',
    ['program', 'Mpps', 'over testpmd', 'over testpmd, packed pool'],
    Object.entries(rates).map(([side, samples]) => [
      side,
      spread(samples),
      ...[plain, packed].map((base) =>
        side.startsWith('testpmd') ? '-' : spread(ratios(samples, base)),
      ),
    ]),
  );
  return [
    {
      name: 'script MAC swap over testpmd',
      samples: ratios(rates['script node'], plain),
      goal: 'at least',
      bound: 1,
    },
  ];
}

async function scriptGraphs({ rounds, seconds }: Settings, ports: string[]): Promise<Target[]> {
  const side = (graph: GraphName) => (): Promise<Measurement> =>
    measure(graph, 'rate', seconds, ports);
  const results = await interleave(rounds, {
    'C++ filter, route': side('nativeFilter'),
    'script filter, route': side('scriptFilter'),
    'MAC swap': side('swap'),
    'MAC swap, TTL, port test': side('threeDifferent'),
    'MAC swap three times': side('threeAlike'),
  });
  printTable(
    'Script nodes',
    ['between rx and tx', 'Mpps', 'first node, cycles/packet'],
    Object.entries(results).map(([name, samples]) => [
      name,
      spread(mpps(samples)),
      spread(samples.map(({ cycles }) => cycles.first ?? NaN)),
    ]),
  );
  type Side = keyof typeof results;
  const target = (name: string, a: Side, b: Side, bound: number): Target => ({
    name,
    samples: ratios(mpps(results[a]), mpps(results[b])),
    goal: 'at least',
    bound,
  });
  return [
    target('script filter over C++ filter', 'script filter, route', 'C++ filter, route', 0.85),
    target(
      'three different scripts over three alike',
      'MAC swap, TTL, port test',
      'MAC swap three times',
      0.5,
    ),
    target('three different scripts over one', 'MAC swap, TTL, port test', 'MAC swap', 0.5),
  ];
}

async function pauses({ rounds }: Settings, ports: string[]): Promise<Target[]> {
  const { collections, ...walks } = await interleave(Math.min(rounds, MOST_SLOW_ROUNDS), {
    'C++ filter, route': () => measure('nativeFilter', 'walks', WALK_SECONDS, ports),
    'script filter, route': () => measure('scriptFilter', 'walks', WALK_SECONDS, ports),
    collections: () => measure('scriptFilter', 'collections', 0, ports),
  });
  const micros = (samples: Measurement[], key: 'median' | 'p99' | 'p9999'): number[] =>
    samples.map(({ walkMicros }) => walkMicros?.[key] ?? NaN);
  printTable(
    'Time per walk',
    ['graph', 'median, µs', 'p99, µs', 'p99.99, µs'],
    Object.entries(walks).map(([name, samples]) => [
      name,
      ...(['median', 'p99', 'p9999'] as const).map((key) => spread(micros(samples, key))),
    ]),
  );
  const [native, script] = [walks['C++ filter, route'], walks['script filter, route']];
  return [
    {
      name: 'p99.99 of a walk, script over C++',
      samples: ratios(micros(script, 'p9999'), micros(native, 'p9999')),
      goal: 'under',
      bound: 2,
    },
    {
      name: 'garbage collections in 100M packets',
      samples: collections.map((sample) => sample.collections ?? NaN),
      goal: 'under',
      bound: 1,
    },
  ];
}

export const suite: Suite = {
  summary: 'nodes written in TypeScript beside testpmd and a C++ node',

  async run(settings) {
    const ports = loopingPorts(4, 1);
    return [
      ...(await macSwap(settings)),
      ...(await scriptGraphs(settings, ports)),
      ...(await pauses(settings, ports)),
    ];
  },
};
