import { clearInterval, setInterval } from 'node:timers';
import { hasCode } from '../support/errors';

const INTERVAL_MS = 100;

// One timer for all ports, since each wake-up of an idle process costs more than the looks.
const watched = new Set<RemovalWatch>();
let timer: NodeJS.Timeout | undefined;

function lookAtAll(): void {
  for (const watch of watched) watch.look();
}

/** Reports once that a device has gone. It polls, as the virtual drivers announce nothing. */
export class RemovalWatch {
  #removed = false;
  #reported = false;

  constructor(
    private readonly read: () => boolean,
    private readonly report: () => void,
  ) {}

  /** While the port starts or stops, and once it is closed, this is what was last known. */
  get removed(): boolean {
    try {
      this.#removed ||= this.read();
    } catch (error) {
      if (!hasCode(error, 'EBUSY') && !hasCode(error, 'EBADF')) throw error;
    }
    return this.#removed;
  }

  start(): void {
    if (this.#reported) return;
    watched.add(this);
    timer ??= setInterval(lookAtAll, INTERVAL_MS).unref();
  }

  stop(): void {
    watched.delete(this);
    if (watched.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  }

  look(): void {
    if (!this.removed) return;
    this.#reported = true;
    this.stop();
    // Outside the caller, so that a listener's exception cannot keep another port's event back.
    process.nextTick(this.report);
  }
}
