import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import { measureGraph } from '../harness/sides';
import type { Settings, Suite, Target } from '../harness/suite';
import { loopingPorts, nullPorts } from '../inputs/command-line';
import type { Shim } from '../peers/compile';
import { testpmdRate } from '../peers/testpmd';
import type { GraphName, Measurement } from '../programs/script-graph';

/** The slowest of ten thousand walks means little over fewer than a million. */
const WALK_SECONDS = 3;
const MOST_SLOW_ROUNDS = 5;

const mpps = (samples: Measurement[]): number[] => samples.map((sample) => sample.mpps);

async function macSwap({ rounds, seconds }: Settings): Promise<Target[]> {
  const ports = nullPorts();
  const testpmd = (shims: Shim[]) => (): Promise<number> =>
    testpmdRate(ports, seconds, shims, 'macswap');
  const ours = (graph: GraphName) => async (): Promise<number> =>
    (await measureGraph(graph, 'rate', seconds, ports)).mpps;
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
    measureGraph(graph, 'rate', seconds, ports);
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
    'C++ filter, route': () => measureGraph('nativeFilter', 'walks', WALK_SECONDS, ports),
    'script filter, route': () => measureGraph('scriptFilter', 'walks', WALK_SECONDS, ports),
    collections: () => measureGraph('scriptFilter', 'collections', 0, ports),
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
