// Takes a port through a reset that its driver asks for, or a recovery that the driver does itself.
import type { EventEmitter } from 'node:events';
import { clearTimeout, setTimeout } from 'node:timers';
import type { Handle } from '../eal/handle';
import { native } from '../support/addon';
import type { PortCondition } from '../support/boundary';
import { DpdkError, hasCode } from '../support/errors';
import { INTERNAL } from '../support/internal';
import { waits } from '../support/waits';
import type { RssPlan } from './port-plan';

const RETRY_MS = 100;
const REMEDY = 'close the port, and add the device again';

/** What a recovery needs of its port's private parts. */
export interface RecoveryHost {
  rss(): RssPlan | undefined;
  /** Takes its turn among the port's starts, stops and flow calls. */
  run(task: () => Promise<void>): Promise<void>;
  /** At the beginning and at the end. */
  changed(): void;
}

interface Recoverable extends EventEmitter {
  readonly [INTERNAL]: Handle<'Port'>;
}

const all = new Map<Recoverable, Recovery>();

function lookAtAll(): void {
  for (const recovery of all.values()) recovery.look();
}

/** Begins a recovery of which the event loop has yet to hear. */
export function lookForFault(port: Recoverable): void {
  all.get(port)?.look();
}

export class Recovery {
  #running = false;
  #endPause: (() => void) | undefined;

  constructor(
    private readonly port: Recoverable,
    private readonly host: RecoveryHost,
  ) {
    native().watchHealth(() => queueMicrotask(lookAtAll));
    all.set(port, this);
    // The driver may have spoken since the probe.
    queueMicrotask(() => this.look());
  }

  get active(): boolean {
    return this.#running || this.#due();
  }

  portClosed(): void {
    all.delete(this.port);
    for (const failure of native().takeCloseFailures())
      process.emitWarning(failure, { type: 'DpdkWarning', code: 'ECLOSE' });
  }

  /** Begins what is due, ahead of whatever the port is asked to do next. */
  look(): void {
    this.#endPause?.();
    if (this.#running || !this.#due()) return;
    const { host } = this;
    this.#running = true;
    this.#emit('recovering', this.#condition() === 'needsReset' ? 'reset' : 'driver');
    host.changed();
    let failure: DpdkError | undefined;
    void host
      .run(async () => void (failure = await this.#recover()))
      // A later fault, or the close of the port, has cut the return of its flows short.
      .catch(() => undefined)
      .then(() => {
        this.#running = false;
        if (this.#condition() !== undefined) this.#report(failure);
        this.look();
      });
  }

  #report(failure: DpdkError | undefined): void {
    if (!failure) this.#emit('recovered');
    else if (this.port.listenerCount('recoveryFailed') > 0) this.#emit('recoveryFailed', failure);
    else process.emitWarning(failure.message, { type: 'DpdkWarning', code: 'ERECOVERY' });
    this.host.changed();
  }

  /** Outside the caller, so that a listener's exception cannot end a recovery. */
  #emit(event: string, ...details: unknown[]): void {
    process.nextTick(() => this.port.emit(event, ...details));
  }

  /** Undefined once the port is closed. */
  #condition(): PortCondition | undefined {
    try {
      return native().portCondition(this.port[INTERNAL].id);
    } catch (error) {
      if (!hasCode(error, 'EBADF')) throw error;
      all.delete(this.port);
      return undefined;
    }
  }

  #due(): boolean {
    return !['well', 'lost', undefined].includes(this.#condition());
  }

  async #recover(): Promise<DpdkError | undefined> {
    try {
      await this.#mend();
      return undefined;
    } catch (error) {
      await native().portGiveUp(this.port[INTERNAL].id);
      const { code = 'EIO', operation = 'recover', reason = String(error) } = error as DpdkError;
      return new DpdkError(code, operation, reason, REMEDY);
    }
  }

  async #mend(): Promise<void> {
    const { id, label } = this.port[INTERNAL];
    for (const end = performance.now() + waits.recovery; this.#due();) {
      const condition = this.#condition();
      if (condition === 'driverFailed') {
        throw new DpdkError(
          'EIO',
          'recover',
          `the driver of ${label} could not recover its device`,
        );
      }
      if (native().portRemoved(id))
        throw new DpdkError('ENODEV', 'recover', `the device of ${label} has been removed`);
      if (performance.now() > end) {
        const reason = `${label} did not recover in ${waits.recovery} ms`;
        throw new DpdkError('ETIMEDOUT', 'recover', reason);
      }
      if (condition === 'driverRecovering') {
        await this.#pause();
        continue;
      }
      await native()
        .portRecover(id, this.host.rss())
        .catch(async (error: unknown) => {
          // By DPDK's rule, only this failure of a reset may be followed by another try. A step that
          // a new fault has spoilt gives it too.
          if (!hasCode(error, 'EAGAIN')) throw error;
          await this.#pause();
        });
    }
  }

  /** A driver's next report ends it early. */
  #pause(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.#endPause?.(), RETRY_MS);
      this.#endPause = () => {
        clearTimeout(timer);
        this.#endPause = undefined;
        resolve();
      };
    });
  }
}
