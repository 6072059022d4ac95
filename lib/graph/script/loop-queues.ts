import { native } from '../../support/addon';
import { GraphLimit, Verdict } from '../../support/boundary';
import * as check from '../../support/check';
import { BurstRange, rangeOf } from './burst';
import type { LoopRxQueue, LoopTxQueue } from './define';
import { ownFrame } from './mbuf-fields';
import type { Table } from './table';

/** The queues of one lcore's loop. */
export class LoopQueues {
  readonly rx: readonly LoopRxQueue[];
  readonly tx: readonly LoopTxQueue[];
  readonly #table: Table;
  readonly #ranges: BurstRange[] = [];

  constructor(table: Table, rx: readonly { port: number; queue: number }[], tx: readonly number[]) {
    this.#table = table;
    this.rx = Object.freeze(rx.map(({ port, queue }, index) => this.#rxQueue(index, port, queue)));
    this.tx = Object.freeze(tx.map((port, index) => this.#txQueue(index, port)));
  }

  endTurn(): void {
    for (let i = 0; i < this.#ranges.length; i++) (this.#ranges[i] as BurstRange).length = 0;
  }

  #rxQueue(index: number, port: number, queue: number): LoopRxQueue {
    const table = this.#table;
    const range = new BurstRange(table);
    this.#ranges.push(range);
    const rxBurst = (max = 32): typeof range.view => {
      check.integer('max', max, 1, GraphLimit.burst);
      table.requireActive('rxBurst()');
      const packed = native().loopReceive(index, max);
      range.set(packed >> 16, packed & 0xffff);
      return range.view;
    };
    return Object.freeze({ port, queue, rxBurst });
  }

  #txQueue(index: number, port: number): LoopTxQueue {
    const table = this.#table;
    const { verdicts } = table;
    const queue: LoopTxQueue = {
      port,
      add(packet) {
        verdicts[ownFrame(table, packet).index] = Verdict.toQueue + index;
      },
      txBurst(burst) {
        table.requireActive('txBurst()');
        if (burst !== undefined) {
          const range = rangeOf(check.record('burst', burst));
          if (range?.table !== table)
            throw check.wrongType('burst', 'the result of rxBurst()', burst);
          for (let i = range.first; i < range.first + range.length; i++) {
            if (verdicts[i] === Verdict.undecided) verdicts[i] = Verdict.toQueue + index;
          }
        }
        const sent = native().loopTransmit(index);
        table.forgetSent();
        return sent;
      },
    };
    return Object.freeze(queue);
  }
}
