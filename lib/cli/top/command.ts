import { setTimeout as sleep } from 'node:timers/promises';
import type { Attachment } from '../../inspect/attach/attach';
import { hasCode } from '../../support/errors';
import type { Arguments } from '../arguments';
import { jsonLine, note, print } from '../output';
import { attachAsAsked } from '../programs';
import { interruption } from '../signals';
import { plainText } from './layout';
import { ratesBetween, type Rates } from './rates';
import { Screen } from './screen';

/** So that a window is not left empty for a whole interval. */
const FIRST_SECONDS = 0.25;

async function* readings(
  program: Attachment,
  first: number,
  interval: number,
  signal: AbortSignal,
): AsyncGenerator<Rates, void> {
  let before = await program.snapshot({ signal });
  for (let seconds = first; ; seconds = interval) {
    await sleep(seconds * 1000, undefined, { signal });
    const now = await program.snapshot({ signal });
    yield ratesBetween(before, now);
    before = now;
  }
}

export async function topCommand(given: Arguments): Promise<void> {
  const interval = given.seconds('interval', 0.05, 3600) ?? 1;
  const count = given.integer('count');
  const json = given.flag('json');
  const program = await attachAsAsked(given);
  // The script's folders would fill the line.
  const title = `pid ${program.pid}  ${program.command.replace(/^\/\S*\//, '')}`;

  const quit = new AbortController();
  const { signal } = quit;
  const isLive = process.stdout.isTTY && !json && process.env.TERM !== 'dumb';
  interruption().addEventListener('abort', () => quit.abort());
  const screen = isLive ? new Screen(() => quit.abort()) : undefined;
  const first = screen && !count ? Math.min(interval, FIRST_SECONDS) : interval;
  let shown = 0;
  let ended = false;
  try {
    for await (const rates of readings(program, first, interval, signal)) {
      if (screen) screen.show({ title, rates });
      else if (json) await print(jsonLine({ pid: program.pid, ...rates }));
      else await print(`${shown > 0 ? '\n' : ''}${plainText({ title, rates })}`);
      if (++shown === count) break;
    }
  } catch (error) {
    ended = shown > 0 && hasCode(error, 'ESRCH');
    if (!ended && !signal.aborted) throw error;
  } finally {
    screen?.close(!signal.aborted);
  }
  if (ended) note('the program has ended');
}
