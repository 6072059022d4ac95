// The table of workarounds is native/workarounds/table.cc.
import { native } from '../support/addon';
import type { Workaround } from '../support/boundary';

export const SWITCH = 'NODE_DPDK_WORKAROUNDS_OFF';

let rows: Workaround[] | undefined;

/** The first call also warns of each name in the switch that no workaround has. */
export function workarounds(): Workaround[] {
  if (rows) return rows;
  const table = native().workarounds();
  // Not an error, as a program must run on once a workaround that it names has gone.
  for (const name of native().unknownWorkarounds()) {
    process.emitWarning(`${SWITCH} names no workaround in ${JSON.stringify(name)}`, {
      type: 'DpdkWarning',
      code: 'EINVAL',
      detail: `The names are all, ${table.map((row) => row.name).join(', ')}.`,
    });
  }
  return (rows = table);
}

export const applies = (name: string): boolean =>
  workarounds().some((row) => row.name === name && row.state === 'on');
