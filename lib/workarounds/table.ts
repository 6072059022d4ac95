// The table of workarounds is native/workarounds/table.cc.
import { nativeApi } from '../support/addon';

export interface Workaround {
  name: string;
  state: 'on' | 'switchedOff' | 'unknownRelease' | 'staticLink';
  upstream: 'DPDK' | 'Node.js' | 'libuv';
  /** The upstream's release in this process. */
  running: string;
  /** Those that the workaround is for. */
  releases: string[];
}

export const SWITCH = 'NODE_DPDK_WORKAROUNDS_OFF';

const native = nativeApi<{ workarounds(): { rows: Workaround[]; unknown: string[] } }>();

let rows: Workaround[] | undefined;

/** The first call also warns of each name in the switch that no workaround has. */
export function workarounds(): Workaround[] {
  if (rows) return rows;
  const table = native().workarounds();
  // Not an error, as a program must run on once a workaround that it names has gone.
  for (const name of table.unknown) {
    process.emitWarning(`${SWITCH} names no workaround in ${JSON.stringify(name)}`, {
      type: 'DpdkWarning',
      code: 'EINVAL',
      detail: `The names are all, ${table.rows.map((row) => row.name).join(', ')}.`,
    });
  }
  return (rows = table.rows);
}

export const applies = (name: string): boolean =>
  workarounds().some((row) => row.name === name && row.state === 'on');
