import type { Link } from './types';

const INTERVAL_MS = 100;

/** Reports link changes by polling, as few drivers raise an interrupt and net_tap drops its own. */
export class LinkWatch {
  #timer: NodeJS.Timeout | undefined;
  #last: Link | undefined;

  /** `read` returns undefined, or throws, while the link cannot be read. */
  constructor(
    private readonly read: () => Link | undefined,
    private readonly report: (link: Link) => void,
  ) {}

  start(): void {
    if (this.#timer) return;
    this.#last = this.#tryRead() ?? { up: false, speed: 0, fullDuplex: false };
    this.#timer = setInterval(() => this.poll(), INTERVAL_MS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #tryRead(): Link | undefined {
    try {
      return this.read();
    } catch {
      return undefined;
    }
  }

  poll(): void {
    const link = this.#timer && this.#tryRead();
    const last = this.#last;
    if (!link || !last) return;
    if (link.up === last.up && link.speed === last.speed && link.fullDuplex === last.fullDuplex)
      return;
    this.#last = link;
    // Outside the caller, so that a listener's exception cannot fail a start or stop.
    process.nextTick(this.report, { ...link });
  }
}
