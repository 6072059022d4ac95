import { native } from '../support/addon';
import type { Id, Opened } from '../support/boundary';
import { closedError } from '../support/errors';
import { Mailbox, SLOT } from './mailbox';
import { Session, type Closing } from './session';

/**
 * What one JavaScript object has of a native one, and the one guard against its use after close.
 * The handle that came with the native object owns it. Any other only keeps it open.
 */
export class Handle<Kind extends string = string> {
  readonly id: Id<Kind>;
  readonly label: string;
  /** May refuse an operation of `use`. */
  guard: ((operation: string) => void) | undefined;
  readonly #mailbox = Mailbox.mine;
  readonly #session = Session.current;
  readonly #whenClosed: (() => void)[] = [];
  #slot: number;
  #releasing = false;

  constructor(opened: Opened<Kind>, label = opened.label) {
    this.id = opened.id;
    this.label = label;
    this.#slot = opened.slot;
  }

  /** Has the Eal close `object` with itself. On another thread, that thread's end does. */
  belongsTo(object: { close(): unknown }, steps: Closing = {}): this {
    const close = (): unknown => object.close();
    const usual =
      Symbol.asyncDispose in object ? { closeLater: async () => await close() } : { close };
    this.#session?.own(object, { ...usual, ...steps });
    this.onClose(() => this.#session?.disown(object));
    return this;
  }

  /** Also when its Eal was closed on another thread. */
  get closed(): boolean {
    if (this.#slot >= 0 && !this.#releasing && native().handleEnded(this.#slot)) this.close();
    return this.#slot < 0;
  }

  /** Negative once it is closed on this thread. */
  get slot(): number {
    return this.#slot;
  }

  /** Its id, for a call. */
  use(operation: string): Id<Kind> {
    if (this.#slot < 0) throw this.#closedError(operation);
    this.guard?.(operation);
    return this.id;
  }

  /** Makes this the object that the addon's next call is about, for calls that take no id. */
  enter(operation: string): Mailbox {
    const mailbox = this.#mailbox;
    if (this.#slot < 0) throw this.#closedError(operation);
    mailbox.words[SLOT] = this.#slot;
    return mailbox;
  }

  onClose(action: () => void): void {
    this.#whenClosed.push(action);
  }

  /** For the owner, throws EBUSY and stays open while another native object depends on this one. */
  close(): void {
    if (this.#slot < 0) return;
    native().handleClose(this.#slot);
    this.#slot = -1;
    for (const action of this.#whenClosed) action();
  }

  /** For the owner of something whose close blocks. It counts as open until this resolves. */
  async closeInBackground(): Promise<void> {
    if (this.#slot < 0) return;
    this.#releasing = true;
    try {
      await native().handleRelease(this.#slot);
    } finally {
      this.#releasing = false;
    }
    this.close();
  }

  #closedError(operation: string): Error {
    return closedError(this.label, operation, 'create a new one under an open Eal');
  }
}
