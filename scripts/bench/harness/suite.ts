// A suite is a file in ../suites that exports `suite`. The file's name is the suite's name.
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { SOURCES } from './paths';

export interface Settings {
  rounds: number;
  /** The length of one timed run. */
  seconds: number;
}

/** A bound that the median of `samples` should keep. */
export interface Target {
  name: string;
  samples: number[];
  goal: 'at least' | 'under';
  bound: number;
}

export interface Suite {
  /** One line for --help. */
  summary: string;
  /** Whether all its sides follow --hugepages. */
  takesHugepages?: boolean;
  /** Prints its tables, and returns its targets. Throws if a side did not do the work. */
  run(settings: Settings): Promise<Target[]>;
}

export async function findSuites(): Promise<Map<string, Suite>> {
  const suites = new Map<string, Suite>();
  // The sources are listed, since the compiler leaves the output of deleted files behind.
  const files = readdirSync(join(SOURCES, 'suites')).filter((file) => file.endsWith('.ts'));
  for (const name of files.map((file) => basename(file, '.ts')).sort()) {
    const { suite } = (await import(`../suites/${name}.js`)) as { suite: Suite };
    suites.set(name, suite);
  }
  return suites;
}
