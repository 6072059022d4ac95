import { setImmediate as nextTurn } from 'node:timers/promises';
import { Handle } from '../eal/handle';
import { native } from '../support/addon';
import type { Id } from '../support/boundary';
import { decode, type Mark, type PortDirectory } from './decode';
import type { ProxyEvent } from './types';

/** Changes between two turns of the event loop: about a millisecond's work. */
const BATCH = 512;

export interface EventSource extends PortDirectory {
  /** While a port is being bound, its events have to wait for this. */
  readonly binding: Promise<unknown> | undefined;
}

/** The JavaScript end of a native queue of changes. */
export class EventQueue {
  readonly handle: Handle<'EventQueue'>;
  readonly #source: EventSource;
  #wake: (() => void) | undefined;
  #keepAlive: NodeJS.Timeout | undefined;

  constructor(subjects: number, source: EventSource) {
    const opened = native().queueCreate(subjects, () => this.nudge());
    this.handle = new Handle(opened, 'the interface proxy');
    this.#source = source;
  }

  /** Has `fill` put events in a queue of their own, and returns what `pick` makes of them. */
  static async collect<T>(
    subjects: number,
    source: EventSource,
    fill: (queue: Id<'EventQueue'>) => Promise<void>,
    pick: (event: ProxyEvent | Mark) => T | false,
  ): Promise<T[]> {
    const queue = new EventQueue(subjects, source);
    try {
      await fill(queue.handle.use('query'));
      const picked: T[] = [];
      for await (const batch of queue.batches(false)) {
        for (const item of batch.map(pick)) if (item) picked.push(item);
      }
      return picked;
    } finally {
      queue.close();
    }
  }

  /** The addon's own call would not keep the process from ending first. */
  nudge(): void {
    this.#wake?.();
  }

  /** Whether the process goes on for the queue's sake. */
  keepAlive(on: boolean): void {
    clearInterval(this.#keepAlive);
    if (on && !this.handle.closed) this.#keepAlive = setInterval(() => undefined, 2 ** 30);
  }

  /** Ends when the queue is closed, or without `wait`, when it is empty. */
  async *batches(wait: boolean): AsyncGenerator<(ProxyEvent | Mark)[], void> {
    for (;;) {
      while (this.#source.binding) await this.#source.binding;
      if (this.handle.closed) return;
      const items = native().queueTake(this.handle.use('events'), BATCH);
      if (items) {
        yield decode(items, this.#source);
        await nextTurn();
      } else if (wait) {
        await new Promise<void>((resolve) => (this.#wake = resolve));
      } else {
        return;
      }
    }
  }

  close(): void {
    this.handle.close();
    this.keepAlive(false);
    this.nudge();
  }
}
