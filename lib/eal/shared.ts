// Objects that any thread may use, and how they pass from one to another.
import { isMainThread, threadId } from 'node:worker_threads';
import { native } from '../support/addon';
import type { Id } from '../support/boundary';
import * as check from '../support/check';
import { markOf, type Mark } from './hand-over';
import type { Handle } from './handle';
import type { Closing } from './session';

export const THREAD_NAME = isMainThread ? 'the main thread' : `worker thread ${threadId}`;

/** Stands for a shared object, and keeps it alive, until one `from` uses it or the Eal closes. */
export interface ShareTicket {
  /** For `from` alone to read. */
  readonly dpdkShared: unknown;
}

/** How `from` tells a constructor to open an object that exists. */
export class Existing {
  /** The addon checks its kind. */
  readonly id: Id<never>;

  constructor(kind: string, shared: unknown) {
    const { kind: given, id } = markOf(shared) ?? {};
    if (typeof given === 'string' && given !== kind) {
      throw new TypeError(`shared must be a ${kind}, got a ${check.show(given).slice(1, -1)}`);
    }
    if (given !== kind || !Number.isSafeInteger(id) || (id as number) < 0) {
      throw check.wrongType(
        'shared',
        `a ${kind}, a clone of one, or the result of its share()`,
        shared,
      );
    }
    this.id = id as Id<never>;
  }
}

export function labelOf(kind: string, name: unknown): string {
  return name === undefined ? `the ${kind}` : `${kind} ${check.show(check.string('name', name))}`;
}

/**
 * Send one to another thread in `workerData` or a message, and open the clone there with its
 * class's `from`. It lives until all who opened it have closed it, or their threads have ended.
 */
export abstract class SharedObject implements Disposable {
  /** @internal The one part that matters in a clone. */
  readonly dpdkShared: Readonly<Mark>;
  readonly #handle: Handle;

  /** @internal */
  protected constructor(kind: string, handle: Handle, steps?: Closing) {
    this.#handle = handle.belongsTo(this, steps);
    this.dpdkShared = Object.freeze({ kind, id: handle.id });
  }

  /** To send in its place, when this thread may close it before the other has opened it. */
  share(): ShareTicket {
    this.#handle.use('share');
    return {
      dpdkShared: {
        kind: this.dpdkShared.kind,
        id: native().handleTicket(this.#handle.slot),
        ticket: true,
      },
    };
  }

  /** Whether this use of it has ended, by `close` or with the Eal. */
  get closed(): boolean {
    return this.#handle.closed;
  }

  /** Ends this use of it. */
  close(): void {
    this.#handle.close();
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
