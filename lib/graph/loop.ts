import { EventEmitter } from 'node:events';
import { Port } from '../ethdev/port';
import type { Mempool } from '../mbuf/mempool';
import type { Id } from '../support/boundary';
import * as check from '../support/check';
import { guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { describeNode, type NodeDefinition } from './definition';
import { emitFault, type GraphEvents } from './events';
import { Graph, type GraphOptions, type GraphStartOptions } from './graph';
import { drop } from './nodes/drop';
import { checkRxQueues, placeRxQueues, type RxQueue } from './nodes/rx';
import { checkScript } from './nodes/script';
import type { GraphStats } from './stats';

/** Options of `new Loop`. */
export interface LoopOptions extends GraphOptions {
  /** Receives from every Rx queue of these ports, dealt out to the lcores in turn. */
  ports?: readonly Port[];
  /** Receives from these queues, in place of `ports` or beside them. */
  queues?: readonly RxQueue[];
  /** Each lcore gets a Tx queue of each of these. */
  tx?: readonly Port[];
  /** Cloned for each lcore. */
  options?: unknown;
  /** Where `allocate` and `copy` take mbufs from. Default: a pool of the loop's own. */
  pool?: Mempool;
}

const KEYS = ['ports', 'queues', 'tx', 'options', 'pool', 'name'] as const;

function loopNode(module: unknown, options: unknown): NodeDefinition<'unsent'> {
  const given = check.options('options', options, KEYS);
  const wanted = checkRxQueues(given);
  const tx = check.list(
    'tx',
    given.tx ?? [],
    (name, port) => check.instance(name, port, Port),
    0,
    32,
  );
  const script = checkScript(module, given);
  return describeNode('loop', {
    source: true,
    edges: [['next', 'unsent']],
    prepare(context) {
      const placed = placeRxQueues(wanted, context);
      const idOf = (port: Port): Id<'Port'> => port[INTERNAL].use('loop.start');
      const loop = {
        rx: placed.map((queue) => ({ ...queue, port: queue.port.id })),
        tx: tx.map((port) => port.id),
      };
      return {
        settings: {
          rx: placed.map((queue) => ({ ...queue, port: idOf(queue.port) })),
          tx: tx.map(idOf),
          pool: script.pool(context),
        },
        script: () => ({ ...script.read(context), source: true, edges: undefined, loop }),
      };
    },
  });
}

/** @internal */
export let graphOfLoop: (loop: Loop) => Graph;

/**
 * DPDK's classic loop: a module made by `defineLoop` receives and sends by itself on each lcore.
 * What it receives and does not send in the same turn is dropped as `unsent`.
 */
export class Loop extends EventEmitter<GraphEvents> implements AsyncDisposable {
  // Lcores, faults and counters are a graph's, with the loop as its one working node.
  readonly #graph: Graph<'loop' | 'unsent'>;

  static {
    guardClass(this, (object) => #graph in object, ['start', 'stop', 'close']);
    graphOfLoop = (loop) => loop.#graph;
  }

  constructor(module: string | URL, options: LoopOptions) {
    super();
    const loop = loopNode(module, options);
    this.#graph = new Graph({ loop, unsent: drop() }, { name: options.name });
    this.#graph.on('fault', (fault) => emitFault(this, fault));
    this.#graph.on('message', (message) => this.emit('message', message));
  }

  /** What `node-dpdk top`, metrics and telemetry call it. */
  get name(): string {
    return this.#graph.name;
  }

  /** Whether it has started and not yet stopped. */
  get running(): boolean {
    return this.#graph.running;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this.#graph.closed;
  }

  /** As `graph.start`. */
  start(options?: GraphStartOptions): Promise<void> {
    return this.#graph.start(options);
  }

  /** As `graph.stop`. */
  stop(): Promise<void> {
    return this.#graph.stop();
  }

  /** Stops the loop for good. Its last statistics stay readable. */
  close(): Promise<void> {
    return this.#graph.close();
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** As `graph.post`. */
  post(data: unknown, options?: { lcore?: number }): boolean {
    return this.#graph.post('loop', data, options);
  }

  /** The module's counters are under `nodes.loop`. */
  stats(): GraphStats<'loop'> {
    return this.#graph.stats();
  }
}
