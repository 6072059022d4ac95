import { clearTimeout, setTimeout } from 'node:timers';
import { types } from 'node:util';
import * as check from '../../support/check';
import { describeError, type FaultReport } from '../lcore/protocol';

const INTERVAL_MS = 1000;

/** Reports a script's first fault at once, and after that at most one a second, with a count. */
export class Faults {
  #timer: NodeJS.Timeout | undefined;
  #held: FaultReport | undefined;

  constructor(private readonly send: (report: FaultReport) => void) {}

  threw(error: unknown): void {
    if (this.#held) this.#held.count++;
    else this.#add({ kind: 'threw', count: 1, error: describeError(error) });
  }

  badEdge(returned: unknown): void {
    // An async handler goes on to use its packet, and the rejection would end the thread.
    if (types.isPromise(returned)) returned.catch(() => undefined);
    if (this.#held) return void this.#held.count++;
    const expected = types.isPromise(returned)
      ? 'an edge, so handlers cannot be async'
      : "one of the node's edges";
    const error = check.wrongType('the choice for each packet', expected, returned);
    this.#add({ kind: 'badEdge', count: 1, error: describeError(error) });
  }

  /** For a handler whose result means nothing, but may be a promise that rejects. */
  watch(result: unknown): void {
    if (result !== undefined && types.isPromise(result)) result.catch((error) => this.threw(error));
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#held) this.send(this.#held);
    this.#held = undefined;
  }

  #add(report: FaultReport): void {
    if (this.#timer) return void (this.#held = report);
    this.send(report);
    this.#timer = setTimeout(() => {
      const held = this.#held;
      this.#timer = this.#held = undefined;
      if (held) this.#add(held);
    }, INTERVAL_MS);
  }
}
