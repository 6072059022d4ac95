// Runs commands in a network namespace, so that none outlives it or this process.
import { spawn, type ChildProcess } from 'node:child_process';
import { realpathSync } from 'node:fs';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { clearTimeout, setTimeout } from './clock';

const MAX_OUTPUT = 2 ** 26;

/** How a command of `host.run` ended. */
export interface CommandResult {
  /** Null when it was ended, as by the closing of its host. */
  code: number | null;
  /** Its standard output, as UTF-8. */
  stdout: string;
  /** Its standard error, as UTF-8. */
  stderr: string;
}

export class Commands {
  readonly #running = new Map<ChildProcess, Promise<unknown>>();
  readonly #prefix: string[];

  constructor(namespace: number) {
    // The kernel kills `unshare` when this process dies, then its child, and with the first process
    // of a PID namespace all the others in it.
    this.#prefix = [
      ...['--pdeathsig', 'KILL'],
      ...['nsenter', `--net=${realpathSync('/proc/self')}/fd/${namespace}`],
      ...['unshare', '--pid', '--fork', '--kill-child', '--'],
    ];
  }

  run(words: string[], timeout: number): Promise<CommandResult> {
    const child = spawn('setpriv', [...this.#prefix, ...words], {
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const output = { stdout: '', stderr: '' };
    let failure: DpdkError | undefined;
    const fail = (code: string, problem: string, remedy: string): void => {
      failure ??= new DpdkError(code, 'run', `${check.show(words.join(' '))} ${problem}`, remedy);
      child.kill('SIGKILL');
    };

    const timer = setTimeout(() => {
      fail('ETIMEDOUT', `did not end within ${timeout} ms`, 'bound it, or raise timeout');
    }, timeout);
    child.on('error', ({ code = 'EIO' }: NodeJS.ErrnoException) => {
      fail(code, `did not start (${code})`, 'check that util-linux is installed');
    });
    for (const name of ['stdout', 'stderr'] as const) {
      child[name]?.setEncoding('utf8').on('data', (text: string) => {
        if (output[name].length + text.length <= MAX_OUTPUT) output[name] += text;
        else fail('ENOBUFS', 'printed over 64 MB', 'have it write to a file');
      });
    }
    const ended = new Promise<number | null>((resolve) => child.on('close', resolve));
    this.#running.set(child, ended);
    return ended.then((code) => {
      clearTimeout(timer);
      this.#running.delete(child);
      if (code === 127 && output.stderr.startsWith('unshare: ')) {
        fail('ENOENT', 'was not found', 'install it, and give its arguments as an array');
      }
      if (failure) throw Object.assign(failure, output);
      return { code, ...output };
    });
  }

  async endAll(): Promise<void> {
    for (const child of this.#running.keys()) child.kill('SIGKILL');
    await Promise.all(this.#running.values());
  }
}
