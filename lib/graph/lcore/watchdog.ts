import { clearInterval, setInterval } from 'node:timers';
import type { Pulse } from '../../support/boundary';

const CHECKS = 10;

/**
 * Calls `stalled` once for each lcore that is awake and finishes no slices. It counts its own checks, not
 * the clock, so that a pause of the whole process or a busy main thread is not taken for a stall.
 */
export class Watchdog {
  /** While scripts load an lcore may stand still for longer, as their setup has a limit of its own. */
  patient = false;
  readonly #timer: NodeJS.Timeout;

  constructor(
    timeout: number,
    read: () => Pulse[],
    stalled: (lcore: number, script: number) => void,
  ) {
    const seen: { slices: number; checks: number }[] = [];
    this.#timer = setInterval(() => {
      read().forEach(({ slices, script, asleep }, lcore) => {
        const last = seen[lcore];
        if (asleep || last?.slices !== slices) {
          seen[lcore] = { slices, checks: 0 };
        } else if ((last.checks += this.patient ? 0.25 : 1) >= CHECKS) {
          last.checks = -Infinity;
          stalled(lcore, script);
        }
      });
    }, timeout / CHECKS).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
