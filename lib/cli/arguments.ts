import { parseArgs } from 'node:util';

export const EXIT = { ok: 0, failed: 1, usage: 2, noProgram: 3 } as const;

export class Failure extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.failed,
    /** Shown below the message. */
    readonly lines: string[] = [],
  ) {
    super(message);
  }
}

export class UsageError extends Failure {
  constructor(message: string) {
    super(message, EXIT.usage);
  }
}

export interface Option {
  short?: string;
  /** What the help calls its value. A flag has none. */
  value?: string;
  help: string;
}

export interface Command {
  summary: string;
  details?: string;
  takesFilter?: boolean;
  options: Record<string, Option>;
  /** May give an exit code. */
  run(given: Arguments): Promise<number | void>;
}

export class Arguments {
  constructor(
    private readonly values: Record<string, unknown>,
    readonly filter: string | undefined,
  ) {}

  flag(name: string): boolean {
    return this.values[name] === true;
  }

  text(name: string): string | undefined {
    const text = this.values[name] as string | undefined;
    if (text === '') throw new UsageError(`--${name} needs a value`);
    return text;
  }

  integer(name: string, min = 1, max = Number.MAX_SAFE_INTEGER): number | undefined {
    return this.#number(name, /^\d+$/, 'an integer', min, max);
  }

  seconds(name: string, min: number, max: number): number | undefined {
    return this.#number(name, /^(\d*\.)?\d+$/, 'seconds', min, max);
  }

  #number(name: string, form: RegExp, what: string, min: number, max: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (form.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const to = max === Number.MAX_SAFE_INTEGER ? 'up' : `to ${max}`;
    throw new UsageError(`--${name} must be ${what} from ${min} ${to}, got "${text}"`);
  }
}

export function optionsOf(command: Command): [string, Option][] {
  return Object.entries({ ...command.options, help: { short: 'h', help: 'Show this help' } });
}

export function parse(command: Command, args: string[]): Arguments {
  const options = Object.fromEntries(
    optionsOf(command).map(([name, { short, value }]) => [
      name,
      { type: value ? 'string' : 'boolean', ...(short && { short }) } as const,
    ]),
  );
  try {
    const allowPositionals = command.takesFilter ?? false;
    const { values, positionals } = parseArgs({ args, options, allowPositionals });
    return new Arguments(values, positionals.join(' ') || undefined);
  } catch (error) {
    // Node goes on to give advice that does not fit here.
    throw new UsageError((error as Error).message.replace(/\.\s.*/s, ''));
  }
}
