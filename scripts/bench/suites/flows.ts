import { Child } from '../harness/child';
import { programPath } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import type { Settings, Suite, Target } from '../harness/suite';
import { ealArguments } from '../inputs/command-line';
import { framesFor, MASKS, writeTraffic } from '../inputs/flow-rules';
import type { Form, Load } from '../programs/flow-loader';

const SIZES = { '1': 1, '10k': 10_000, '100k': 100_000, '1M': 1_000_000 };
const MOST_LOAD_ROUNDS = 3;
/** In MB. A million frames for each port lie in the pool. */
const MEMORY = '2048';

async function ask<Answer>(router: Child, line: string): Promise<Answer> {
  router.send(line);
  return router.json<Answer>();
}

/** The rates with `rules` on each port and with none, on the same traffic. */
async function forwardingPair(
  rules: number,
  { rounds, seconds }: Settings,
): Promise<Record<'bare' | 'ruled', number[]>> {
  const eal = ealArguments(1, (port) => [
    `rx_pcap=${writeTraffic(rules, 1 - port)}`,
    'infinite_rx=1',
  ]);
  eal[eal.indexOf('-m') + 1] = MEMORY;
  const start = (count: number): Child =>
    new Child([
      process.execPath,
      programPath('flow-router'),
      `${count}`,
      `${framesFor(rules)}`,
      ...eal,
    ]);
  await using bare = start(0);
  await using ruled = start(rules);
  await Promise.all([bare.json(), ruled.json()]);

  const side = (router: Child) => async (): Promise<number> =>
    (await ask<{ mpps: number }>(router, `${seconds}`)).mpps;
  const rates = await interleave(rounds, { bare: side(bare), ruled: side(ruled) });
  await ask(ruled, 'check');
  return rates;
}

async function forwarding(settings: Settings): Promise<Target[]> {
  const rows: string[][] = [];
  const targets: Target[] = [];
  for (const [size, rules] of Object.entries(SIZES)) {
    const { bare, ruled } = await forwardingPair(rules, settings);
    const samples = ratios(ruled, bare);
    rows.push([size, `${Math.min(rules, MASKS)}`, ...[ruled, bare, samples].map(spread)]);
    if (size !== '10k') continue;
    targets.push({
      name: 'forwarding with 10k flow rules over none',
      samples,
      goal: 'at least',
      bound: 0.5,
    });
  }
  printTable(
    'Forwarding with flow rules',
    ['rules a port', 'masks', 'Mpps', 'no rules, Mpps', 'ratio'],
    rows,
  );
  return targets;
}

async function loading({ rounds }: Settings): Promise<Target[]> {
  const side = (form: Form, rules: number) => async (): Promise<Load> => {
    const program = [programPath('flow-loader'), form, `${rules}`];
    await using child = new Child([process.execPath, '--expose-gc', ...program]);
    return await child.json<Load>();
  };
  const loads = await interleave(Math.min(rounds, MOST_LOAD_ROUNDS), {
    '100k objects': side('objects', SIZES['100k']),
    '1M objects': side('objects', SIZES['1M']),
    '100k text': side('text', SIZES['100k']),
    '1M text': side('text', SIZES['1M']),
  });
  const rate = (runs: Load[]): number[] => runs.map((run) => run.rulesPerSecond / 1000);
  const resident = (runs: Load[]): number[] => runs.map((run) => run.residentBytes);
  const heap = (runs: Load[]): number[] => runs.map((run) => run.heapBytes);
  printTable(
    'Loading flow rules',
    ['rules', 'createBulk(), k/s', 'resident, bytes a rule', 'JS heap, bytes a rule'],
    Object.entries(loads).map(([name, runs]) => [
      name,
      ...[rate, resident, heap].map((figure) => spread(figure(runs))),
    ]),
  );
  return (['objects', 'text'] as const).flatMap((form): Target[] => {
    const [small, large] = [loads[`100k ${form}`], loads[`1M ${form}`]];
    return [
      {
        name: `1M flow rules from ${form}, k/s`,
        samples: rate(large),
        goal: 'at least',
        bound: 500,
      },
      {
        name: `time per flow rule from ${form}, 1M over 100k`,
        samples: ratios(rate(small), rate(large)),
        goal: 'under',
        bound: 2,
      },
      {
        name: `bytes per flow rule from ${form}, of 1M`,
        samples: resident(large),
        goal: 'under',
        bound: 300,
      },
    ];
  });
}

export const suite: Suite = {
  summary: 'forwarding through software flow rules, and loading them',

  async run(settings) {
    return [...(await forwarding(settings)), ...(await loading(settings))];
  },
};
