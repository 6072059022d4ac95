import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { createInterface } from 'node:readline';

/** A child that owes an answer and is silent for this long has hung. Longer than any timed run. */
const PATIENCE_MS = 180_000;
const KEPT_CHARACTERS = 2000;

const running = new Set<ChildProcessWithoutNullStreams>();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** A program that is read line by line, and killed when disposed of or when the bench ends. */
export class Child implements AsyncDisposable {
  readonly #command: string[];
  readonly #process: ChildProcessWithoutNullStreams;
  readonly #lines: AsyncIterator<string, undefined>;
  readonly #ended: Promise<number | string | null>;
  #stderr = '';

  constructor(command: string[], env: NodeJS.ProcessEnv = {}) {
    const [file = '', ...args] = (this.#command = command);
    const child = (this.#process = spawn(file, args, { env: { ...process.env, ...env } }));
    running.add(child);
    const note = (text: string): void => {
      this.#stderr = (this.#stderr + text).slice(-KEPT_CHARACTERS);
    };
    child.stderr.setEncoding('utf8').on('data', note);
    child.on('error', (error) => note(error.message));
    child.stdin.on('error', (error) => note(error.message));
    this.#lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    this.#ended = new Promise((resolve) => {
      child.on('close', (code, signal) => {
        running.delete(child);
        resolve(signal ?? code);
      });
    });
  }

  get pid(): number | undefined {
    return this.#process.pid;
  }

  get running(): boolean {
    return running.has(this.#process);
  }

  /** A paused child takes no CPU time. */
  pause(paused: boolean): void {
    this.#process.kill(paused ? 'SIGSTOP' : 'SIGCONT');
  }

  send(line: string): void {
    this.#process.stdin.write(`${line}\n`);
  }

  /** Skips to the next line of stdout that matches, and returns the match. */
  async expect(pattern: RegExp): Promise<RegExpExecArray> {
    for (let line; (line = await this.#nextLine()) !== undefined;) {
      const match = pattern.exec(line);
      if (match) return match;
    }
    throw this.failure(`ended (${await this.#ended}) without printing ${pattern}`);
  }

  /** The next line of stdout that holds a JSON object. */
  async json<T>(): Promise<T> {
    return JSON.parse((await this.expect(/^\{.*/))[0]) as T;
  }

  /** Waits for a successful exit, and returns the rest of stdout. */
  async finish(): Promise<string> {
    const lines = [];
    for (let line; (line = await this.#nextLine()) !== undefined;) lines.push(line);
    const status = await this.#ended;
    if (status !== 0) throw this.failure(`failed (${status})`);
    return lines.join('\n');
  }

  failure(problem: string): Error {
    return new Error(`this command ${problem}:\n${this.#command.join(' ')}\n${this.#stderr}`);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#process.kill('SIGKILL');
    this.#process.stdout.destroy();
    await this.#ended;
  }

  async #nextLine(): Promise<string | undefined> {
    const watchdog = setTimeout(() => this.#process.kill('SIGKILL'), PATIENCE_MS);
    const { value } = await this.#lines.next();
    clearTimeout(watchdog);
    return value;
  }
}

export async function outputOf(command: string[]): Promise<string> {
  return (await new Child(command).finish()).trim();
}
