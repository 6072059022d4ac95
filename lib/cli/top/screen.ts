// The terminal, for as long as `top` has it.
import { windowLines, type Reading } from './layout';

/** The alternate screen, with no cursor and no wrapping. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const QUIT_KEYS = ['q', 'Q', '\x03', '\x1c'];
const SUSPEND_KEY = '\x1a';

const { stdout, stdin } = process;

export class Screen {
  #reading: Reading | undefined;
  #held = false;
  readonly #onKeys: (keys: Buffer) => void;

  constructor(quit: () => void) {
    this.#onKeys = (keys) => {
      if (QUIT_KEYS.some((key) => keys.includes(key))) quit();
      else if (keys.includes(SUSPEND_KEY)) this.#suspend();
    };
    process.on('exit', this.#leave);
    stdout.on('resize', this.#draw);
    // An error means that the terminal has gone.
    if (stdin.isTTY) stdin.on('data', this.#onKeys).on('error', quit);
    this.#enter();
  }

  show(reading: Reading): void {
    this.#reading = reading;
    this.#draw();
  }

  /** Leaves the last reading in the terminal's own screen, if asked to. */
  close(keepLast: boolean): void {
    this.#leave();
    if (stdin.isTTY) stdin.off('data', this.#onKeys).pause();
    if (keepLast && this.#reading) stdout.write(`${this.#lines().join('\n')}\n`);
  }

  #lines(): string[] {
    return this.#reading ? windowLines(this.#reading, stdout.columns || 80, stdout.rows || 24) : [];
  }

  #enter(): void {
    if (stdin.isTTY) stdin.setRawMode(true);
    stdout.write(ENTER);
    this.#held = true;
    this.#draw();
  }

  readonly #leave = (): void => {
    if (!this.#held) return;
    this.#held = false;
    stdout.write(LEAVE);
    if (stdin.isTTY) stdin.setRawMode(false);
  };

  /** In raw mode the terminal leaves Ctrl-Z to us. The call returns once the job goes on. */
  #suspend(): void {
    this.#leave();
    process.kill(0, 'SIGTSTP');
    this.#enter();
  }

  readonly #draw = (): void => {
    if (!this.#held) return;
    const lines = this.#lines();
    const rest = lines.length < (stdout.rows || 24) ? `\x1b[${lines.length + 1}H\x1b[J` : '';
    stdout.write(lines.map((line, n) => `\x1b[${n + 1}H\x1b[K${line}`).join('') + rest);
  };
}
