import { checkCpu, MAX_LCORES } from '../eal/cpus';
import { Session } from '../eal/session';
import * as check from '../support/check';
import { closedError, DpdkError } from '../support/errors';
import { TaskQueue } from '../support/task-queue';
import type { NodeDefinition } from './definition';
import { toDot } from './dot';
import { Run, type RunPlan } from './run';
import type { GraphStats } from './stats';
import { checkTopology, type NamedNode } from './topology';

export interface GraphStartOptions {
  /**
   * One entry for each lcore: its CPU, or a set of CPUs that it may move between.
   * Default: one lcore, placed as the last of `eal.lcores`.
   */
  cpus?: readonly (number | readonly number[])[];
  /** Without packets, `'backoff'` (the default) sleeps between polls; `'poll'` never does. */
  idle?: 'backoff' | 'poll';
}

function planRun(options: unknown, session: Session): RunPlan {
  const given = check.options('options', options, ['cpus', 'idle']);
  const cpuSet = (name: string, value: unknown): number[] =>
    Array.isArray(value) ? check.list(name, value, checkCpu, 1, 1024) : [checkCpu(name, value)];
  const cpus = given.cpus ?? session.lcores.slice(-1).map((lcore) => lcore.cpus);
  return {
    // The EAL's main lcore has the remaining slot.
    lcores: check.list('cpus', cpus, cpuSet, 1, MAX_LCORES - 1),
    busyPoll: check.oneOf('idle', given.idle ?? 'backoff', ['backoff', 'poll']) === 'poll',
  };
}

/** A packet-processing graph (`rte_graph`). Each lcore walks a copy of its own. */
export class Graph<Name extends string = string> implements AsyncDisposable {
  readonly #nodes: readonly NamedNode[];
  readonly #tasks = new TaskQueue();
  #session: Session | undefined;
  /** The current or latest run; before the first, one with no lcores. */
  #run: Run;
  #running = false;
  #closed = false;

  /** Throws a TypeError that names the node when the graph's shape cannot run. */
  constructor(nodes: Readonly<Record<Name, NodeDefinition<NoInfer<Name>>>>) {
    this.#nodes = checkTopology(nodes);
    this.#run = new Run(this.#nodes, { lcores: [], busyPoll: false });
  }

  get running(): boolean {
    return this.#running;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Claims the queues and starts the lcores. A stopped graph may start again, counting afresh. */
  async start(options: GraphStartOptions = {}): Promise<void> {
    if (this.#closed) throw closedError('the graph', 'start', 'create a new Graph');
    const session = (this.#session = Session.require('graph.start'));
    const plan = planRun(options, session);
    session.own('graph', this, () => this.close());
    await this.#change(async () => {
      if (this.#running) {
        throw new DpdkError('EALREADY', 'start', 'the graph is running', 'await stop() first');
      }
      const run = new Run(this.#nodes, plan);
      await run.start((error) => {
        process.emitWarning(`a graph stopped, as an lcore failed: ${error.message}`);
        void this.stop();
      });
      this.#run = run;
      this.#running = true;
    });
  }

  /** Lets each lcore finish its walk, so that no packet is lost, and gives the queues back. */
  stop(): Promise<void> {
    return this.#change(async () => {
      if (!this.#running) return;
      await this.#run.stop();
      this.#running = false;
    });
  }

  /** Stops the graph for good. Its last statistics stay readable. */
  close(): Promise<void> {
    this.#closed = true;
    return this.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** The counters of the current or latest run, at most a few milliseconds old. */
  stats(): GraphStats<Name> {
    return this.#run.stats();
  }

  /** The graph in Graphviz's DOT language. */
  toDot(): string {
    return toDot(this.#nodes);
  }

  /** The Eal holds on to a graph only while there is something to stop. */
  async #change(task: () => Promise<void>): Promise<void> {
    try {
      await this.#tasks.run(task);
    } finally {
      if (!this.#running && !this.#tasks.busy) this.#session?.disown(this);
    }
  }
}
