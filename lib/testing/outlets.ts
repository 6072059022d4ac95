import { Session } from '../eal/session';
import { Port } from '../ethdev/port';
import { hasCode } from '../support/errors';
import { TaskQueue } from '../support/task-queue';
import { peerOf, receiveAll } from './link';

/** Runs go one at a time, or each would gather what the others send. */
export const runs = new TaskQueue();

/** Gathers what linked ports send from now on, at their far ends. */
export class Outlets {
  readonly #sent = new Map<Port, Buffer[]>();
  readonly #sentBefore = new Map<Port, number>();

  /** The run itself reads the `polled` ports. */
  constructor(private readonly polled: { has(port: Port): boolean }) {
    for (const port of Session.require('run').all(Port).filter(peerOf)) {
      this.#sent.set(port, []);
      this.#sentBefore.set(port, port.stats().txPackets);
    }
  }

  /** Returns all so far. */
  gather(): Map<Port, Buffer[]> {
    for (const [port, frames] of this.#sent) {
      const peer = peerOf(port) as Port;
      if (this.polled.has(peer)) this.#sent.delete(port);
      else if (port.started && peer.started) this.#gather(port, peer, frames);
    }
    return this.#sent;
  }

  #gather(port: Port, peer: Port, frames: Buffer[]): void {
    try {
      if (port.stats().txPackets === this.#sentBefore.get(port)) return;
      receiveAll(peer, ({ frame }) => frames.push(frame));
    } catch (error) {
      // The far end is another graph's.
      if (!hasCode(error, 'EBUSY')) throw error;
    }
  }
}
