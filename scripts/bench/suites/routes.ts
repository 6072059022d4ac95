import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import type { Settings, Suite, Target } from '../harness/suite';
import { makeRouteSet, type Family, type Order } from '../inputs/route-set';
import { testFibCyclesPerAdd, writeFibFile } from '../peers/test-fib';
import { startRouteServer, type RouteClient } from '../programs/route-client';
import type { Forwarding } from '../programs/route-server';

const WITHOUT_AVX512 = ['--force-max-simd-bitwidth=256'];
/** Filling the largest tables takes many seconds a round. */
const MOST_LOAD_ROUNDS = 3;

interface Table extends AsyncDisposable {
  name: string;
  family: Family;
  count: number;
  server: RouteClient;
}

interface Findings {
  forwarding: string[][];
  loading: string[][];
  targets: Target[];
}

async function openTable(size: string, family: Family, count: number): Promise<Table> {
  const server = await startRouteServer(family, count);
  const name = `${size} IPv${family}`;
  return { name, family, count, server, [Symbol.asyncDispose]: server[Symbol.asyncDispose] };
}

/** A row for DPDK's AVX-512 lookup, where there is one, and a row for its scalar lookup. */
async function forwardingRows(table: Table, { rounds, seconds }: Settings): Promise<string[][]> {
  const { family, count, name, server } = table;
  await using narrow = server.vectorised
    ? await startRouteServer(family, count, WITHOUT_AVX512)
    : undefined;
  if (narrow?.vectorised) throw new Error(`${WITHOUT_AVX512.join(' ')} left AVX-512 on`);
  const sides: Record<string, () => Promise<Forwarding>> = {
    ...(narrow && { 'AVX-512': () => server.forward(seconds) }),
    scalar: () => (narrow ?? server).forward(seconds),
  };
  const results = await interleave(rounds, sides);

  const mppsOf = (runs: Forwarding[] = []): number[] => runs.map(({ mpps }) => mpps);
  return Object.entries(results).map(([lookup, runs]) => [
    name,
    (server.memory / 2 ** 20).toFixed(0),
    lookup,
    spread(mppsOf(runs)),
    lookup === 'scalar' ? '-' : spread(ratios(mppsOf(runs), mppsOf(results.scalar))),
    spread(runs.map(({ cycles }) => cycles)),
  ]);
}

/** A side that gives thousands of routes a second. */
function ours({ count, server }: Table, task: 'load' | 'add', order: Order): () => Promise<number> {
  return async () => count / (await server.fill(task, order)) / 1000;
}

function theirs({ family, server }: Table, prefixes: string[]): () => Promise<number> {
  const file = writeFibFile(prefixes);
  return async () => server.cyclesPerSecond / (await testFibCyclesPerAdd(family, file)) / 1000;
}

function loadingRow(name: string, count: number, load: number[], fib: number[]): string[] {
  const milliseconds = load.map((rate) => count / rate);
  return [name, ...[milliseconds, load, fib, ratios(load, fib)].map(spread)];
}

async function measureFamily(family: Family, settings: Settings): Promise<Findings> {
  await using small = await openTable('1k', family, 1000);
  await using medium = await openTable('100k', family, 100_000);
  await using large = await openTable('1M', family, 1_000_000);
  const forwarding = [];
  for (const table of [small, medium, large]) {
    forwarding.push(...(await forwardingRows(table, settings)));
  }

  const { random, sorted } = makeRouteSet(family, large.count);
  const rate = await interleave(Math.min(settings.rounds, MOST_LOAD_ROUNDS), {
    smallAdd: ours(small, 'add', 'random'),
    smallLoad: ours(small, 'load', 'random'),
    smallFib: theirs(small, makeRouteSet(family, small.count).random),
    mediumAdd: ours(medium, 'add', 'random'),
    mediumFib: theirs(medium, makeRouteSet(family, medium.count).random),
    mediumLoad: ours(medium, 'load', 'random'),
    largeLoad: ours(large, 'load', 'random'),
    largeFib: theirs(large, random),
    sortedLoad: ours(large, 'load', 'sorted'),
    sortedFib: theirs(large, sorted),
  });
  const loading = [
    [...loadingRow(small.name, small.count, rate.smallLoad, rate.smallFib), spread(rate.smallAdd)],
    [
      ...loadingRow(medium.name, medium.count, rate.mediumLoad, rate.mediumFib),
      spread(rate.mediumAdd),
    ],
    [...loadingRow(large.name, large.count, rate.largeLoad, rate.largeFib), '-'],
    [...loadingRow(`${large.name}, sorted`, large.count, rate.sortedLoad, rate.sortedFib), '-'],
  ];

  const halfOfFib = (name: string, samples: number[]): Target => ({
    name: `load() over dpdk-test-fib, ${name}`,
    samples,
    goal: 'at least',
    bound: 0.5,
  });
  const targets: Target[] = [
    halfOfFib(large.name, ratios(rate.largeLoad, rate.largeFib)),
    halfOfFib(`${large.name}, sorted`, ratios(rate.sortedLoad, rate.sortedFib)),
    {
      // Linear time gives 1, and quadratic time 10.
      name: `load() time per route, ${large.name} over 100k`,
      samples: ratios(rate.mediumLoad, rate.largeLoad),
      goal: 'under',
      bound: 2,
    },
  ];
  return { forwarding, loading, targets };
}

export const suite: Suite = {
  summary: 'forwarding by 1k to 1M routes, and loading them beside dpdk-test-fib',

  async run(settings) {
    const families = [await measureFamily(4, settings), await measureFamily(6, settings)];
    printTable(
      'Forwarding by table size',
      ['routes', 'table, MB', 'lookup', 'Mpps', 'over scalar', 'route node, cycles/packet'],
      families.flatMap(({ forwarding }) => forwarding),
    );
    printTable(
      'Loading routes',
      ['routes', 'load(), ms', 'load(), k/s', 'dpdk-test-fib, k/s', 'ratio', 'add(), k/s'],
      families.flatMap(({ loading }) => loading),
    );
    return families.flatMap(({ targets }) => targets);
  },
};
