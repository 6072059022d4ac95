// The span from Eal.init to eal.close, and everything that is closed with it.
import { nativeApi } from '../support/addon';
import { DpdkError } from '../support/errors';
import type { EalLcore } from './lcores';

const native = nativeApi<{
  sessionOpen(): void;
  sessionDrain(): Promise<void>;
  sessionClose(): void;
}>();

/** In closing order: each kind may use those after it. */
const KINDS = [
  'interrupt',
  'graph',
  'probe',
  'deferred',
  'shared',
  'classifier',
  'routes',
  'proxy',
  'port',
  'pool',
] as const;
type Kind = (typeof KINDS)[number];
type Close = () => void | Promise<void>;

let current: Session | undefined;

export class Session {
  readonly #owned = new Map<object, { kind: Kind; close: Close }>();
  #closing: Promise<void> | undefined;

  private constructor(readonly lcores: readonly EalLcore[]) {}

  static async open(lcores: readonly EalLcore[]): Promise<Session> {
    if (current && current.#closing) await current.#closing.catch(() => undefined);
    native().sessionOpen();
    return (current = new Session(lcores));
  }

  /** Only the thread that called Eal.init has it. */
  static get current(): Session | undefined {
    return current;
  }

  static require(operation: string): Session {
    if (current?.ready && !current.closing) return current;
    throw new DpdkError('EBADF', operation, 'no Eal is open', 'await Eal.init() first');
  }

  /** Whether the EAL has started. */
  ready = false;
  cyclesPerSecond = 0;

  get closing(): boolean {
    return this.#closing !== undefined;
  }

  own(kind: Kind, object: object, close: Close): void {
    this.#owned.set(object, { kind, close });
  }

  disown(object: object): void {
    this.#owned.delete(object);
  }

  owned<T>(kind: Kind): T[] {
    return [...this.#owned].filter(([, entry]) => entry.kind === kind).map(([o]) => o as T);
  }

  async closeAllBut(kept: readonly Kind[]): Promise<void> {
    for (const kind of KINDS.filter((each) => !kept.includes(each))) {
      for (const entry of [...this.#owned.values()]) {
        if (entry.kind === kind) await entry.close();
      }
    }
  }

  /** `settle` waits for whatever may still add to the session; `last` runs when all is closed. */
  close(settle: () => Promise<unknown>, last: () => void): Promise<void> {
    return (this.#closing ??= this.#close(settle, last));
  }

  async #close(settle: () => Promise<unknown>, last: () => void): Promise<void> {
    try {
      await settle();
      await this.closeAllBut([]);
      await native().sessionDrain();
      last();
    } finally {
      native().sessionClose();
      current = undefined;
    }
  }
}
