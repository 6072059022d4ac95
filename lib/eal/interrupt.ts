import { setImmediate } from 'node:timers';
import { native } from '../support/addon';
import * as check from '../support/check';
import { guardClass } from '../support/guard';
import { Handle } from './handle';
import { Session } from './session';

/** Options of `new Interrupt`. */
export interface InterruptOptions {
  /** With `'uio'`, `enable`, `disable` and `ack` also write to the device. Default `'plain'`. */
  type?: 'plain' | 'uio';
}

/** What an `Interrupt`'s callback is given. */
export interface InterruptEvent {
  /** The other end has gone, or the descriptor has failed, and nothing is left to read. */
  hungUp: boolean;
}

/**
 * DPDK's interrupt handle (`rte_intr_handle`) on a file descriptor. It calls back when that is
 * readable, and then stays masked until `ack()`. It starts enabled, and never reads.
 */
export class Interrupt implements Disposable {
  readonly #handle: Handle<'BoundInterrupt'>;
  readonly #session: Session;
  readonly #callback: (event: InterruptEvent) => void;
  #state: 'armed' | 'fired' | 'hungUp' | 'disabled' = 'disabled';

  static {
    guardClass(this, (object) => #state in object);
  }

  /** It works on a copy of `fd`, which stays the caller's to close. */
  constructor(
    fd: number,
    callback: (event: InterruptEvent) => void,
    options: InterruptOptions = {},
  ) {
    check.integer('fd', fd, 0, 2 ** 31 - 1);
    if (typeof callback !== 'function') throw check.wrongType('callback', 'a function', callback);
    const given = check.options('options', options, ['type']);
    const type = check.oneOf('type', given.type ?? 'plain', ['plain', 'uio']);
    this.#session = Session.require('new Interrupt');
    this.#callback = callback;
    // In a turn of its own, so that a flood starves no timer and an exception is an uncaught one.
    const wake = (): void => void setImmediate(() => this.#deliver());
    this.#handle = new Handle(native().interruptCreate(fd, type === 'uio', wake));
    this.#handle.belongsTo(this, { stop: () => this.close() });
    try {
      this.enable();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** False after `disable` or `close`. */
  get enabled(): boolean {
    return this.#state !== 'disabled';
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this.#handle.closed;
  }

  /** `rte_intr_enable`. It unmasks in any state, and what is waiting then calls back. */
  enable(): void {
    native().interruptEnable(this.#handle.use('enable'));
    this.#enter('armed');
  }

  /** `rte_intr_disable`. No callback comes after it, not even one that was on its way. */
  disable(): void {
    const handle = this.#handle.use('disable');
    this.#enter('disabled');
    native().interruptDisable(handle);
  }

  /**
   * `rte_intr_ack`: unmasks after a callback, and what came meanwhile calls back again.
   * It does nothing when there is no callback to answer, after `disable()` or after a hang-up.
   */
  ack(): void {
    const handle = this.#handle.use('ack');
    if (this.#state !== 'fired') return;
    native().interruptAck(handle);
    this.#enter('armed');
  }

  /** Ends the callbacks, and closes its copy of the descriptor. */
  close(): void {
    this.#state = 'disabled';
    this.#handle.close();
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** The process goes on for its sake only while a callback can come. */
  #enter(state: 'armed' | 'fired' | 'hungUp' | 'disabled'): void {
    this.#state = state;
    native().interruptKeepAlive(this.#handle.use('interrupt'), state === 'armed');
  }

  #deliver(): void {
    if (this.closed || this.#session.closing) return;
    const event = native().interruptTake(this.#handle.use('interrupt'), this.#state === 'armed');
    if (event === 'none') return;
    const hungUp = event === 'hungUp';
    this.#enter(hungUp ? 'hungUp' : 'fired');
    this.#callback.call(undefined, { hungUp });
  }
}
