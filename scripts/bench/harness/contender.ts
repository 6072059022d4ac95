// A contender is a process that repeats a task on request, and takes no CPU time in between. It
// prints `{}` when ready, and answers each line "SECONDS TASK" with a Run. The other end is
// programs/serve-tasks.ts or peers/contender.h.
import { join } from 'node:path';
import { ealOptions } from '../inputs/command-line';
import { compile } from '../peers/compile';
import { requireAgreement } from './checksum';
import { Child } from './child';
import { programPath, SOURCES } from './paths';
import { contenderCpus } from './pinning';
import { interleave } from './rounds';
import type { Settings } from './suite';

export interface Run {
  /** Millions of items a second. */
  rate: number;
  checksum: number;
}

export type Side = (seconds: number) => Promise<Run>;

/** These loops are steady at once, and there are many of them. */
const SHARE_OF_SECONDS = 0.25;
const WARM_UP_SECONDS = 0.1;

export class Contender extends Child {
  /** Starts a file of programs/. */
  static node(name: string, args: string[]): Promise<Contender> {
    return new Contender([process.execPath, programPath(name), ...args]).#ready();
  }

  /** Compiles and starts a file of peers/. */
  static async c(name: string, args: string[], defines: string[] = []): Promise<Contender> {
    const flags = ['-fno-strict-aliasing', ...defines.map((define) => `-D${define}`)];
    const source = join(SOURCES, 'peers', `${name}.c`);
    const program = await compile([name, ...defines].join('-'), source, flags);
    const [first, second] = contenderCpus();
    const lcores = ['--lcores', `0@${first},1@${second}`];
    return new Contender([program, ...lcores, ...ealOptions(), '--', ...args]).#ready();
  }

  side(task: string): Side {
    return (seconds) => {
      this.send(`${seconds} ${task}`);
      return this.json<Run>();
    };
  }

  async #ready(): Promise<this> {
    await this.json();
    return this;
  }
}

/** Each side's rate in each round, after a run that is not counted. Throws if results differ. */
export async function compare<Name extends string>(
  { rounds, seconds }: Settings,
  sides: Record<Name, Side>,
): Promise<Record<Name, number[]>> {
  const each = <From, To>(all: Record<Name, From>, change: (one: From) => To): Record<Name, To> =>
    Object.fromEntries(
      Object.entries<From>(all).map(([name, one]) => [name, change(one)]),
    ) as Record<Name, To>;
  for (const side of Object.values<Side>(sides)) await side(WARM_UP_SECONDS);
  const timed = each(sides, (side) => () => side(seconds * SHARE_OF_SECONDS));
  const results = await interleave(rounds, timed);
  requireAgreement(results);
  return each(results, (runs) => runs.map(({ rate }) => rate));
}
