import { parseArgs } from 'node:util';
import type { Settings, Suite } from './suite';

const DEFAULTS: Settings = { rounds: 5, seconds: 1 };
const LIMITS: Settings = { rounds: 100, seconds: 60 };

const OPTIONS = {
  rounds: { type: 'string' },
  seconds: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

export function usage(suites: Map<string, Suite>): string {
  return `Usage: npm run bench -- [options] [SUITE]...

Suites (default: all):
${[...suites].map(([name, { summary }]) => `  ${name.padEnd(14)}${summary}`).join('\n')}

Options:
  --rounds N    how often each side runs, in turn with the others (default ${DEFAULTS.rounds})
  --seconds N   the length of one timed run, in whole seconds (default ${DEFAULTS.seconds})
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
): { help: boolean; chosen: Suite[]; settings: Settings } {
  const { values, positionals } = readWords(args);
  const known = [...suites.keys()];
  const chosen = [...new Set(positionals.length > 0 ? positionals : known)].map((name) => {
    const suite = suites.get(name);
    if (suite) return suite;
    throw new RangeError(`there is no suite ${JSON.stringify(name)}; use ${known.join(', ')}`);
  });
  const settings = {
    rounds: parseSetting('rounds', values.rounds),
    seconds: parseSetting('seconds', values.seconds),
  };
  return { help: values.help ?? false, chosen, settings };
}
