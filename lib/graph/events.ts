import type { EventEmitter } from 'node:events';
import * as check from '../support/check';
import { printable } from '../support/errors';

/** Something that went wrong on an lcore. */
export interface Fault {
  /**
   * `threw` and `badEdge` cost only the packets concerned. `stalled` and `died` mean that an lcore
   * is gone, and come once the graph has stopped.
   */
  kind: 'threw' | 'badEdge' | 'stalled' | 'died';
  /** Undefined when an lcore died, or stalled outside any packet handler. */
  node: string | undefined;
  /** An index into the `cpus` of `start`. */
  lcore: number;
  /** The faults of this node and lcore that the event stands for. There is at most one a second. */
  count: number;
  /** Its stack is the lcore's. */
  error: Error;
}

/** What a script posted to the main thread. */
export interface ScriptMessage {
  /** The name of the script's node. */
  node: string;
  /** An index into the `cpus` of `start`. */
  lcore: number;
  /** A clone of what it gave. */
  data: unknown;
}

/** The events of a `Graph` or a `Loop`. */
export interface GraphEvents {
  /** With no listener, a fault becomes a process warning. */
  fault: [fault: Fault];
  /** A script called `post`. */
  message: [message: ScriptMessage];
}

export function emitFault(emitter: EventEmitter<GraphEvents>, fault: Fault): void {
  if (emitter.emit('fault', fault)) return;
  const { kind, node, lcore, count, error } = fault;
  const where = `${node === undefined ? '' : `node ${check.show(node)} on `}lcore ${lcore}`;
  process.emitWarning(`${where}: ${kind}${count > 1 ? ` (${count} times)` : ''}`, {
    type: 'DpdkFault',
    detail: (error.stack ?? error.message).split('\n').map(printable).join('\n'),
  });
}
