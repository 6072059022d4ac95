import { requireAgreement } from '../harness/checksum';
import { outputOf } from '../harness/child';
import { programPath } from '../harness/paths';
import { printTable } from '../harness/report';
import { interleave } from '../harness/rounds';
import { spread } from '../harness/samples';
import type { Suite } from '../harness/suite';
import type { Costs, Kind, Pauses } from '../programs/growing-table';

/** A round of the largest tables takes about half a minute. */
const SIZES = [
  { size: '100k', entries: 100_000, mostRounds: 3 },
  { size: '1M', entries: 1_000_000, mostRounds: 3 },
  { size: '10M', entries: 10_000_000, mostRounds: 2 },
];
const NODE = [process.execPath, '--expose-gc', '--max-old-space-size=4096'];

/** A row for each size and kind of table. Every fill has a process of its own. */
async function rowsOf<Result extends Costs | Pauses>(
  task: 'costs' | 'pauses',
  rounds: number,
  columns: ((result: Result) => number)[],
): Promise<string[][]> {
  const rows = [];
  for (const { size, entries, mostRounds } of SIZES) {
    const side = (kind: Kind) => async (): Promise<Result> => {
      const command = [...NODE, programPath('growing-table'), kind, `${entries}`, task];
      return JSON.parse(await outputOf(command)) as Result;
    };
    const sides = { HashList: side('HashList'), Map: side('Map') };
    const results = await interleave(Math.min(rounds, mostRounds), sides);
    requireAgreement(results);
    for (const [kind, runs] of Object.entries(results)) {
      rows.push([size, kind, ...columns.map((column) => spread(runs.map(column)))]);
    }
  }
  return rows;
}

export const suite: Suite = {
  summary: 'time, memory and the slowest insert of a HashList, beside a Map',

  async run({ rounds }) {
    printTable(
      'HashList, per entry',
      ['entries', 'table', 'insert, ns', 'lookup, ns', 'bytes', 'resident bytes'],
      await rowsOf<Costs>('costs', rounds, [
        ({ insert }) => insert,
        ({ lookup }) => lookup,
        ({ bytes }) => bytes,
        ({ resident }) => resident,
      ]),
    );
    printTable(
      'HashList, slowest inserts',
      ['entries', 'table', 'p99.99, µs', 'slowest, ms', 'slowest of nothing, ms'],
      await rowsOf<Pauses>('pauses', rounds, [
        ({ p9999 }) => p9999,
        ({ slowest }) => slowest / 1000,
        ({ floor }) => floor / 1000,
      ]),
    );
    return [];
  },
};
