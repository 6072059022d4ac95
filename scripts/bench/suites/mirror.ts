import { outputOf } from '../harness/child';
import { IN_NAMESPACE } from '../harness/ip';
import { programPath, scratchFile } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { ratios, spread } from '../harness/samples';
import type { Suite, Target } from '../harness/suite';
import { hopOf, makeRouteSet, type Family, type Order } from '../inputs/route-set';
import type { Mirroring, Mode } from '../programs/mirror-routes';

const CASES: { name: string; family: Family; count: number; order: Order }[] = [
  { name: '100k IPv4', family: 4, count: 100_000, order: 'random' },
  { name: '1M IPv4', family: 4, count: 1_000_000, order: 'random' },
  { name: '1M IPv4, sorted', family: 4, count: 1_000_000, order: 'sorted' },
  { name: '100k IPv6', family: 6, count: 100_000, order: 'random' },
];
/** A round of a million routes takes about half a minute. */
const MOST_ROUNDS_OF_A_MILLION = 3;

function writeBatch(family: Family, count: number, order: Order): string {
  const gateway = family === 4 ? '169.254.0.' : 'fe80::';
  const lines = makeRouteSet(family, count)[order].map(
    (prefix) => `route add ${prefix} via ${gateway}${hopOf(prefix) + 1} dev wire\n`,
  );
  return scratchFile('routes.batch', Buffer.from(lines.join('')));
}

export const suite: Suite = {
  summary: "mirroring Linux's routes, beside the time that Linux takes to insert them",

  async run({ rounds }) {
    const rows = [];
    const targets: Target[] = [];
    for (const { name, family, count, order } of CASES) {
      const file = writeBatch(family, count, order);
      const side = (mode: Mode) => async (): Promise<Mirroring> => {
        const program = [process.execPath, programPath('mirror-routes'), mode, file, `${count}`];
        return JSON.parse(await outputOf([...IN_NAMESPACE, ...program])) as Mirroring;
      };
      const runs = await interleave(
        count < 1e6 ? rounds : Math.min(rounds, MOST_ROUNDS_OF_A_MILLION),
        {
          mirror: side('mirror'),
          alone: side('alone'),
          listener: side('listener'),
        },
      );
      const of = (mode: Mode, field: keyof Mirroring): number[] =>
        runs[mode].map((run) => run[field]);
      for (const mode of ['mirror', 'listener'] as const) {
        const label = mode === 'mirror' ? name : `${name}, with a listener`;
        const samples = ratios(of(mode, 'seconds'), of('alone', 'seconds'));
        const blocked = of(mode, 'blocked');
        const bytes = of(mode, 'bytes').map((total) => total / count);
        const overflows = `${Math.max(...of(mode, 'overflows'))}`;
        rows.push([
          label,
          ...[of('alone', 'seconds'), samples, blocked, bytes].map(spread),
          overflows,
        ]);
        targets.push(
          { name: `mirroring ${label}, over Linux alone`, samples, goal: 'under', bound: 1.5 },
          {
            name: `mirroring ${label}, longest block in ms`,
            samples: blocked,
            goal: 'under',
            bound: 50,
          },
        );
      }
    }
    printTable(
      'Mirroring',
      ['routes', 'Linux alone, s', 'ratio', 'longest block, ms', 'bytes a route', 'overflows'],
      rows,
    );
    return targets;
  },
};
