import { parseArgs } from 'node:util';
import type { Settings, Suite } from './suite';

const DEFAULTS: Settings = { rounds: 5, seconds: 1 };
const LIMITS: Settings = { rounds: 100, seconds: 60 };

const OPTIONS = {
  rounds: { type: 'string' },
  seconds: { type: 'string' },
  hugepages: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

const takingHugepages = (suites: Map<string, Suite>): string[] =>
  [...suites].filter(([, suite]) => suite.takesHugepages).map(([name]) => name);

export function usage(suites: Map<string, Suite>): string {
  return `Usage: npm run bench -- [options] [SUITE]...

Suites (default: all):
${[...suites].map(([name, { summary }]) => `  ${name.padEnd(14)}${summary}`).join('\n')}

Options:
  --rounds N    how often each side runs, in turn with the others (default ${DEFAULTS.rounds})
  --seconds N   the length of one timed run, in whole seconds (default ${DEFAULTS.seconds})
  --hugepages   reserve 2 GB of hugepages, run every side on them, and give them back;
                for these suites alone: ${takingHugepages(suites).join(', ')}
  --help        show this

The exit status is 1 if something could not be measured. A missed target is only reported.`;
}

function parseSetting(name: keyof Settings, text: string | undefined): number {
  if (text === undefined) return DEFAULTS[name];
  if (/^[1-9]\d*$/.test(text) && Number(text) <= LIMITS[name]) return Number(text);
  const expected = `a whole number from 1 to ${LIMITS[name]}`;
  throw new RangeError(`--${name} must be ${expected}, got ${JSON.stringify(text)}`);
}

function readWords(
  args: string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    const [cause] = (error as Error).message.split(/\.\s/);
    throw new RangeError(`${cause}; see --help`, { cause: error });
  }
}

export function parseOptions(
  args: string[],
  suites: Map<string, Suite>,
): { help: boolean; hugepages: boolean; chosen: Suite[]; settings: Settings } {
  const { values, positionals } = readWords(args);
  const { help = false, hugepages = false } = values;
  const known = hugepages ? takingHugepages(suites) : [...suites.keys()];
  const chosen = [...new Set(positionals.length > 0 ? positionals : known)].map((name) => {
    const suite = suites.get(name);
    if (suite && known.includes(name)) return suite;
    const which = `${JSON.stringify(name)}${hugepages ? ' on hugepages' : ''}`;
    throw new RangeError(`there is no suite ${which}; use ${known.join(', ')}`);
  });
  const settings = {
    rounds: parseSetting('rounds', values.rounds),
    seconds: parseSetting('seconds', values.seconds),
  };
  return { help, hugepages, chosen, settings };
}
