// Objects that any thread may use, and how they pass from one to another.
import { isMainThread, threadId } from 'node:worker_threads';
import { nativeApi } from '../support/addon';
import * as check from '../support/check';
import { closedError } from '../support/errors';
import { Mailbox, USER } from './mailbox';
import { Session } from './session';

const native = nativeApi<{
  userClose(slot: number): void;
  userEnded(slot: number): boolean;
  userTicket(slot: number): number;
}>();

export const THREAD_NAME = isMainThread ? 'the main thread' : `worker thread ${threadId}`;

/** What the addon says of each object that it opens. */
export interface Opened {
  slot: number;
  id: number;
  label: string;
}

/** One use of a shared object, on this thread. */
export class User {
  readonly id: number;
  readonly label: string;
  readonly #mailbox = Mailbox.mine;
  readonly #session = Session.current;
  readonly #beforeClose: (() => void)[] = [];
  #slot: number;

  constructor({ slot, id, label }: Opened) {
    this.#slot = slot;
    this.id = id;
    this.label = label;
    this.#session?.own('shared', this, () => this.close());
  }

  /** Also when its Eal was closed on another thread. */
  get closed(): boolean {
    if (this.#slot >= 0 && native().userEnded(this.#slot)) this.close();
    return this.#slot < 0;
  }

  /** Negative once it is closed on this thread. */
  get slot(): number {
    return this.#slot;
  }

  /** Makes this the object that the addon's next call is about. */
  enter(operation: string): Mailbox {
    const mailbox = this.#mailbox;
    if (this.#slot < 0)
      throw closedError(this.label, operation, 'create a new one under an open Eal');
    mailbox.words[USER] = this.#slot;
    return mailbox;
  }

  onClose(action: () => void): void {
    this.#beforeClose.push(action);
  }

  close(): void {
    const slot = this.#slot;
    if (slot < 0) return;
    this.#slot = -1;
    this.#session?.disown(this);
    for (const action of this.#beforeClose) action();
    native().userClose(slot);
  }
}

/** Stands for a shared object, and keeps it alive, until one `from` uses it or the Eal closes. */
export interface ShareTicket {
  /** For `from` alone to read. */
  readonly dpdkShared: unknown;
}

interface Mark {
  kind: string;
  id: number;
  ticket?: boolean;
}

/** What a clone of a shared object, or a ticket, says of itself. */
export function markOf(value: unknown): Partial<Mark> | undefined {
  const mark = (value as Partial<ShareTicket> | null | undefined)?.dpdkShared;
  return typeof mark === 'object' && mark !== null ? mark : undefined;
}

/** How `from` tells a constructor to open an object that exists. */
export class Existing {
  readonly id: number;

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
    this.id = id as number;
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
  readonly #user: User;

  /** @internal */
  protected constructor(kind: string, user: User) {
    this.#user = user;
    this.dpdkShared = Object.freeze({ kind, id: user.id });
  }

  /** To send in its place, when this thread may close it before the other has opened it. */
  share(): ShareTicket {
    this.#user.enter('share');
    return {
      dpdkShared: {
        kind: this.dpdkShared.kind,
        id: native().userTicket(this.#user.slot),
        ticket: true,
      },
    };
  }

  /** Whether this use of it has ended, by `close` or with the Eal. */
  get closed(): boolean {
    return this.#user.closed;
  }

  /** Ends this use of it. */
  close(): void {
    this.#user.close();
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
