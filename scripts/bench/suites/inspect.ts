// A cost of 2% is far less than a machine drifts. So each round starts its programs afresh, and they
// take many short turns, each paused while it is not its turn.
import { join } from 'node:path';
import { Child } from '../harness/child';
import { programPath, ROOT } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread, sum } from '../harness/samples';
import type { Suite } from '../harness/suite';
import { loopingPorts } from '../inputs/command-line';
import { programWithoutProbes } from '../peers/without-probes';
import type { Probe, Slice } from '../programs/probed-router';

const SLICE_SECONDS = 0.05;
const SLICES_A_SECOND = 40;
/** The sides with large costs need fewer turns. */
const FEWER = 8;

const PEER = 'built without probes';
const TOP = 'top attached';

async function round(peerProgram: string, slices: number): Promise<Record<string, Slice[]>> {
  const argv = loopingPorts(4, 1);
  const start = async (program: string, eal: string[]): Promise<Child> => {
    const router = new Child([process.execPath, program, ...eal]);
    await router.json();
    router.pause(true);
    return router;
  };
  await using peer = await start(peerProgram, argv);
  const withTelemetry = argv.filter((word) => word !== '--no-telemetry');
  await using ours = await start(programPath('probed-router'), withTelemetry);

  ours.pause(false);
  const command = [join(ROOT, 'dist/cli/main.js'), 'top', '--pid', `${ours.pid}`];
  await using top = new Child([process.execPath, ...command]);
  await top.expect(/route/);
  for (const child of [top, ours]) child.pause(true);

  const side =
    (probe: Probe, router: Child, ...others: Child[]) =>
    async (): Promise<Slice> => {
      for (const child of [router, ...others]) child.pause(false);
      router.send(`${SLICE_SECONDS} ${probe}`);
      const slice = await router.json<Slice>();
      for (const child of [...others, router]) child.pause(true);
      return slice;
    };
  if ((await side('all', peer)()).captured > 0) throw peer.failure('has probes');
  const small = await interleave(slices, {
    idle: side('none', ours),
    [PEER]: side('none', peer),
    [TOP]: side('none', ours, top),
  });
  if (!top.running) throw top.failure('ended early');
  const large = await interleave(Math.ceil(slices / FEWER), {
    'trace, no match': side('trace', ours),
    'capture, no match': side('filtered', ours),
    nearby: side('none', peer),
    'capture of all': side('all', ours),
    'capture of all, unread': side('unread', ours),
  });
  return { ...small, ...large };
}

export const suite: Suite = {
  summary: 'what top, trace and capture cost, beside an addon built without them',

  async run({ rounds, seconds }) {
    const peerProgram = programWithoutProbes('probed-router');
    const results: Record<string, Slice[]>[] = [];
    while (results.length < rounds)
      results.push(await round(peerProgram, seconds * SLICES_A_SECOND));

    const mean = (side: string, figure: keyof Slice): number[] =>
      results.map(
        ({ [side]: slices = [] }) => sum(slices.map((one) => one[figure])) / slices.length,
      );
    const share = (side: string): number[] =>
      ratios(
        mean(side, 'mpps'),
        mean(['idle', TOP, PEER].includes(side) ? PEER : 'nearby', 'mpps'),
      );
    const cost = (side: string): number[] => share(side).map((ratio) => 100 * (1 - ratio));
    const kept = (side: string): string => {
      const [captured, lost] = [mean(side, 'captured'), mean(side, 'lost')];
      const offered = captured.map((count, n) => (count + (lost[n] ?? 0)) / 100);
      return sum(offered) > 0 ? spread(ratios(captured, offered)) : '-';
    };
    printTable(
      'Looking inside',
      ['router', 'Mpps', 'cost, %', 'copies kept, %'],
      Object.keys(results[0] ?? {})
        .filter((side) => side !== 'nearby')
        .map((side) => [
          side,
          spread(mean(side, 'mpps')),
          side === PEER ? '-' : spread(cost(side)),
          kept(side),
        ]),
    );
    return [
      { name: 'cost of idle inspection, %', samples: cost('idle'), goal: 'under', bound: 2 },
      { name: 'cost with top attached, %', samples: cost(TOP), goal: 'under', bound: 2 },
    ];
  },
};
