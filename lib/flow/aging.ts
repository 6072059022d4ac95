import { clearTimeout, setTimeout } from 'node:timers';

const INTERVAL_MS = 250;

/** Looks for aged flows while something listens. As a listening socket does, it keeps the process alive. */
export class AgeWatch {
  #timer: NodeJS.Timeout | undefined;

  /** `look` resolves to whether to look again. */
  constructor(private readonly look: () => Promise<boolean>) {}

  start(): void {
    this.#timer ??= setTimeout(() => {
      void this.look().then((again) => {
        this.#timer = undefined;
        if (again) this.start();
      });
    }, INTERVAL_MS);
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
