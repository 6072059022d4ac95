// The span from Eal.init to eal.close, and everything that is closed with it.
import { native } from '../support/addon';
import { DpdkError, hasCode } from '../support/errors';
import type { EalLcore } from './lcores';

/** How an object ends with its Eal. Every object has taken one step before any takes the next. */
export interface Closing {
  /** Ends what runs by itself, such as lcores. */
  stop?: () => unknown;
  /** Waits for work under way, and delivers what is due. All else is still open. */
  settle?: () => unknown;
  /** Nothing runs between these, so code that one object feeds never finds another closed. */
  close?: () => unknown;
  /** For a close that takes time. Either kind may fail with EBUSY, and is then tried again. */
  closeLater?: () => Promise<unknown>;
}

/** Returns the error of each that is still in use. */
async function closeEach(all: readonly Closing[]): Promise<Map<Closing, unknown>> {
  const refusals = new Map<Closing, unknown>();
  const refused = (steps: Closing, error: unknown): void => {
    if (!hasCode(error, 'EBUSY')) throw error;
    refusals.set(steps, error);
  };
  for (const steps of all) {
    try {
      steps.close?.();
    } catch (error) {
      refused(steps, error);
    }
  }
  for (const steps of all) await steps.closeLater?.().catch((error) => refused(steps, error));
  return refusals;
}

let current: Session | undefined;

export class Session {
  readonly #owned = new Map<object, Closing>();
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

  own(object: object, steps: Closing): void {
    this.#owned.set(object, steps);
  }

  disown(object: object): void {
    this.#owned.delete(object);
  }

  /** The open objects of a class, the oldest first. */
  all<T>(type: { prototype: T }): T[] {
    return [...this.#owned.keys()].filter((each) =>
      Object.prototype.isPrototypeOf.call(type.prototype, each),
    ) as T[];
  }

  async closeAllBut(kept: (object: object) => boolean): Promise<void> {
    const open = (): [object, Closing][] => [...this.#owned].filter(([object]) => !kept(object));
    for (const [, steps] of open()) await steps.stop?.();
    for (const [, steps] of open()) await steps.settle?.();

    let left = open().map(([, steps]) => steps);
    for (let stuck = false; left.length > 0;) {
      const refusals = await closeEach(left);
      if (stuck && refusals.size === left.length) throw [...refusals.values()][0];
      stuck = refusals.size === left.length;
      // What only another thread still keeps open may be in the way.
      if (stuck) await native().sessionEndAbandoned();
      left = [...refusals.keys()];
    }
  }

  /** `settle` waits for whatever may still add to the session; `last` runs when all is closed. */
  close(settle: () => Promise<unknown>, last: () => void): Promise<void> {
    return (this.#closing ??= this.#close(settle, last));
  }

  async #close(settle: () => Promise<unknown>, last: () => void): Promise<void> {
    try {
      await settle();
      await this.closeAllBut(() => false);
      await native().sessionDrain();
      last();
    } finally {
      native().sessionClose();
      current = undefined;
    }
  }
}
