import { writeFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { Child } from '../harness/child';
import { allowedCpus, procField } from '../harness/machine';
import { programPath, scratchPath } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import type { Settings, Suite, Target } from '../harness/suite';
import { makeClassBench } from '../inputs/classbench';
import type { Family } from '../inputs/route-set';
import { testAclRate, testAclResults, type AclJob, type AclTuning } from '../peers/test-acl';
import type { Built, Request } from '../programs/classifier-server';

const RULES = 10_000;
/** As many as dpdk-test-acl reads by default. */
const HEADERS = 65_536;
const BURST = 256;
const TUNING_PASSES = 30;
/** Each algorithm, after the CPU flag that it needs. */
const ALGORITHMS = [
  ['avx512bw', 'avx512x32'],
  ['avx512bw', 'avx512x16'],
  ['avx2', 'avx2'],
  ['sse4_1', 'sse'],
  ['fpu', 'scalar'],
] as const;

interface Findings {
  rates: string[][];
  setup: string[];
  target: Target;
}

/** Finds the peer's fastest settings, one at a time. */
async function tune(job: AclJob): Promise<AclTuning> {
  const flags = procField('cpuinfo', 'flags')?.split(' ') ?? [];
  const choices: Partial<AclTuning>[][] = [
    ALGORITHMS.filter(([flag]) => flags.includes(flag)).map(([, alg]) => ({ alg })),
    [64, 256, 4096].map((tracestep) => ({ tracestep })),
    [0, 2 ** 30].map((maxsize) => ({ maxsize })),
  ];
  let best: AclTuning = { alg: 'scalar', tracestep: BURST, maxsize: 0 };
  for (const options of choices) {
    const tunings = options.map((option) => ({ ...best, ...option }));
    const sides = tunings.map(
      (each, n) => [n, () => testAclRate(job, each, TUNING_PASSES)] as const,
    );
    // Noise only ever slows a run, so the better of two is the truer.
    const rates = Object.values(await interleave(2, Object.fromEntries(sides))).map((runs) =>
      Math.max(...runs),
    );
    best = tunings[rates.indexOf(Math.max(...rates))] ?? best;
  }
  return best;
}

async function measure(family: Family, { rounds, seconds }: Settings): Promise<Findings> {
  const [rules, trace] = [scratchPath(`rules${family}`), scratchPath(`trace${family}`)];
  const job: AclJob = { family, cpu: allowedCpus().at(-1) ?? 0, rules, trace };
  const input = makeClassBench(family, RULES, HEADERS);
  writeFileSync(rules, input.rules);
  writeFileSync(trace, input.trace);

  const program = [process.execPath, programPath('classifier-server'), `${family}`, rules, trace];
  await using server = new Child(['taskset', '-c', `${job.cpu}`, ...program]);
  const built = await server.json<Built>();
  if (!isDeepStrictEqual(built.results, await testAclResults(job))) {
    throw new Error(`node-dpdk and dpdk-test-acl found different IPv${family} rules`);
  }
  const ours = async (request: Request): Promise<number> => {
    server.send(JSON.stringify(request));
    return (await server.json<{ rate: number }>()).rate;
  };

  const tuning = await tune(job);
  const warm = await ours({ burst: BURST, passes: TUNING_PASSES });
  const passes = Math.ceil((seconds * warm * 1e6) / HEADERS);
  const rate = await interleave(rounds, {
    'dpdk-test-acl, 4 kB pages': () => testAclRate(job, tuning, passes, []),
    'dpdk-test-acl': () => testAclRate(job, tuning, passes),
    'node-dpdk': () => ours({ burst: BURST, passes }),
    'node-dpdk, burst 32': () => ours({ burst: 32, passes }),
  });

  const name = `IPv${family}`;
  const overPeer = (samples: number[]): number[] => ratios(samples, rate['dpdk-test-acl']);
  return {
    rates: Object.entries(rate).map(([side, samples]) => [
      name,
      side,
      spread(samples),
      side === 'dpdk-test-acl' ? '-' : spread(overPeer(samples)),
    ]),
    setup: [
      name,
      built.buildSeconds.toFixed(1),
      (built.memory / 2 ** 20).toFixed(0),
      Object.entries(tuning)
        .map(([option, value]) => `--${option}=${value}`)
        .join(' '),
    ],
    target: {
      name: `classifyKeys() over dpdk-test-acl, ${name}`,
      samples: overPeer(rate['node-dpdk']),
      goal: 'at least',
      bound: 0.85,
    },
  };
}

export const suite: Suite = {
  summary: 'classifying by 10k ClassBench-like rules, beside dpdk-test-acl',

  async run(settings) {
    const families = [await measure(4, settings), await measure(6, settings)];
    printTable(
      'Classifying by 10k rules',
      ['rules', 'program', 'M lookups/s', 'over dpdk-test-acl'],
      families.flatMap(({ rates }) => rates),
    );
    printTable(
      'Classifier set-up',
      ['rules', 'add(), s', 'table, MB', "dpdk-test-acl's fastest settings"],
      families.map(({ setup }) => setup),
    );
    return families.map(({ target }) => target);
  },
};
