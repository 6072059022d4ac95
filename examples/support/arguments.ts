// The command line that the examples share: EAL arguments, then --, then the program's own.
import { parseArgs, type ParseArgsConfig } from 'node:util';

export const COMMON_USAGE = `\
  --duration SECONDS      stop after this long (default: on Ctrl-C)
  --json                  print only the totals, as JSON, at the end
  --help                  show this`;

const COMMON_OPTIONS = {
  duration: { type: 'string' },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

/** The longest time that a timer can wait. */
const MAX_SECONDS = 2_000_000;

type Options = NonNullable<ParseArgsConfig['options']>;
type Values<Own extends Options> = ReturnType<typeof parseArgs<{ options: Own }>>['values'];

export interface CommonArguments {
  eal: string[];
  help: boolean;
  duration?: number;
  json: boolean;
}

export function refuse(option: string, expected: string, value: string): never {
  throw new RangeError(`${option} must be ${expected}, got ${JSON.stringify(value)}`);
}

function parseDuration(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MAX_SECONDS) return seconds;
  return refuse('--duration', `a number of seconds above 0, up to ${MAX_SECONDS}`, text);
}

/** getopt_long takes any unambiguous start of a long option. */
function expandAbbreviation(word: string, options: Options): string {
  const [, typed, rest = ''] = /^--([^=]+)(=.*)?$/s.exec(word) ?? [];
  const names = Object.keys(options).filter(
    (name) => typed && name.length > 1 && name.startsWith(typed),
  );
  return names.length === 1 ? `--${names[0]}${rest}` : word;
}

function readOptions(words: string[], options: Options): ReturnType<typeof parseArgs> {
  try {
    const args = words.map((word) => expandAbbreviation(word, options));
    return parseArgs({ args, options, allowPositionals: true });
  } catch (error) {
    const [cause] = (error as Error).message.split(/\.\s/);
    throw new RangeError(`${cause}; see --help`, { cause: error });
  }
}

function refuseStray(word: string): never {
  throw new RangeError(`${JSON.stringify(word)} belongs to no option; are quotes missing?`);
}

/** `values` holds the program's `own` options. `onStray` is given each word that is no option. */
export function readCommandLine<const Own extends Options>(
  argv: string[],
  own: Own,
  onStray: (word: string) => void = refuseStray,
): CommonArguments & { values: Values<Own> } {
  const split = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const eal = argv.slice(0, split);
  const { values, positionals } = readOptions(argv.slice(split + 1), { ...own, ...COMMON_OPTIONS });
  for (const word of positionals) onStray(word);
  const { help, duration, json = false } = values as Values<typeof COMMON_OPTIONS>;
  return {
    eal,
    help: help ?? (eal.includes('--help') || eal.includes('-h')),
    duration: duration === undefined ? undefined : parseDuration(duration),
    json,
    values: values as Values<Own>,
  };
}
