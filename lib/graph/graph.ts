import { EventEmitter } from 'node:events';
import { checkCpu, MAX_LCORES } from '../eal/cpus';
import { pack } from '../eal/hand-over';
import { Session } from '../eal/session';
import type { Id } from '../support/boundary';
import * as check from '../support/check';
import { closedError, DpdkError } from '../support/errors';
import { guardClass } from '../support/guard';
import { TaskQueue } from '../support/task-queue';
import type { NodeDefinition } from './definition';
import { toDot } from './dot';
import { emitFault, type GraphEvents } from './events';
import { pictureOf, shapesOf } from './picture';
import { Run, type RunPlan } from './run';
import type { GraphStats, IdleMode } from './stats';
import { checkName, checkTopology, checkUpdate, type NamedNode } from './topology';

/** Options of `graph.start` and `loop.start`. */
export interface GraphStartOptions {
  /**
   * One entry for each lcore: its CPU, or a set of CPUs that it may move between.
   * Default: one lcore, placed as the last of `eal.lcores`.
   */
  cpus?: readonly (number | readonly number[])[];
  /**
   * Without packets, `'backoff'` (the default) sleeps between polls, and `'poll'` never does.
   * `'interrupt'` sleeps until there is work, or else backs off: see `stats().lcores[n].idle`.
   */
  idle?: IdleMode;
  /** Milliseconds that a script may hold up an lcore before it is ended. Default 2000. */
  stallTimeout?: number;
  /** Measures each walk, for `stats().lcores[n].walkMicros`. */
  timeWalks?: boolean;
}

/** Options of `new Graph`. */
export interface GraphOptions {
  /** What `node-dpdk top`, metrics and telemetry call it. Default: `graph0`, `graph1` and so on. */
  name?: string;
}

interface CurrentRun {
  handle: Id<'Graph'>;
  ended: () => boolean;
}

let unnamed = 0;

function planRun(options: unknown, session: Session): RunPlan {
  const given = check.options('options', options, ['cpus', 'idle', 'stallTimeout', 'timeWalks']);
  const cpuSet = (name: string, value: unknown): number[] =>
    Array.isArray(value) ? check.list(name, value, checkCpu, 1, 1024) : [checkCpu(name, value)];
  const cpus = given.cpus ?? session.lcores.slice(-1).map((lcore) => lcore.cpus);
  return {
    // The EAL's main lcore has the remaining slot.
    lcores: check.list('cpus', cpus, cpuSet, 1, MAX_LCORES - 1),
    idle: check.oneOf('idle', given.idle ?? 'backoff', ['backoff', 'poll', 'interrupt']),
    timeWalks: check.boolean('timeWalks', given.timeWalks ?? false),
    stallTimeout: check.integer('stallTimeout', given.stallTimeout ?? 2000, 100, 2 ** 28),
  };
}

/** @internal */
export let topologyOf: (graph: Graph) => readonly NamedNode[];
/** @internal */
export let currentRun: (graph: Graph, operation: string) => CurrentRun;

/** A packet-processing graph (`rte_graph`). Each lcore walks a copy of its own. */
export class Graph<Name extends string = string>
  extends EventEmitter<GraphEvents>
  implements AsyncDisposable
{
  /** What `node-dpdk top`, metrics and telemetry call it. */
  readonly name: string;
  #nodes: readonly NamedNode[];
  readonly #tasks = new TaskQueue();
  #session: Session | undefined;
  /** The current or latest run; before the first, one with no lcores. */
  #run: Run;
  #running = false;
  #closed = false;
  /** From the beginning of a start, so that two at once cannot share a name. */
  #holdsName = false;

  static {
    guardClass(this, (object) => #nodes in object, ['stop', 'close']);
    topologyOf = (graph) => graph.#nodes;
    currentRun = (graph, operation) => graph.#currentRun(operation);
  }

  /** Throws a TypeError that names the node when the graph's shape cannot run. */
  constructor(
    nodes: Readonly<Record<Name, NodeDefinition<NoInfer<Name>>>>,
    options: GraphOptions = {},
  ) {
    super();
    this.#nodes = checkTopology(nodes);
    const { name } = check.options('options', options, ['name']);
    this.name = name === undefined ? `graph${unnamed++}` : checkName('name', name);
    this.#run = this.#newRun({ lcores: [], idle: 'backoff', timeWalks: false, stallTimeout: 0 });
  }

  /** Whether it has started and not yet stopped. */
  get running(): boolean {
    return this.#running;
  }

  /** Whether `close` has been called. */
  get closed(): boolean {
    return this.#closed;
  }

  #currentRun(operation: string): CurrentRun {
    const run = this.#run;
    const { handle } = run;
    if (this.#running && handle !== undefined)
      return { handle, ended: () => !this.#running || this.#run !== run };
    throw new DpdkError('ESRCH', operation, 'the graph is not running', 'await start() first');
  }

  /** Claims the queues and starts the lcores. A stopped graph may start again, counting afresh. */
  async start(options: GraphStartOptions = {}): Promise<void> {
    if (this.#closed) throw closedError('the graph', 'start', 'create a new Graph');
    const session = (this.#session = Session.require('graph.start'));
    const plan = planRun(options, session);
    session.own(this, { stop: () => this.close() });
    await this.#change(async () => {
      if (this.#running) {
        throw new DpdkError('EALREADY', 'start', 'the graph is running', 'await stop() first');
      }
      const others = session.all(Graph).filter((other) => other.#holdsName);
      if (others.some((other) => other.name === this.name)) {
        const reason = `a graph named ${check.show(this.name)} is running`;
        throw new DpdkError('EEXIST', 'start', reason, 'give each graph its own name');
      }
      const run = this.#newRun(plan);
      this.#holdsName = true;
      await run.start();
      this.#run = run;
      this.#running = true;
    });
  }

  /**
   * Replaces, adds or, with `null`, removes the named nodes, between two walks of each lcore.
   * The others keep their state, unless nothing leads to them any more. If the new graph is
   * invalid or a script fails to load, it rejects and the old one runs on.
   */
  async update(changes: Readonly<Record<string, NodeDefinition<string> | null>>): Promise<void> {
    if (this.#closed) throw closedError('the graph', 'update', 'create a new Graph');
    const given = { ...check.record('changes', changes) };
    await this.#change(async () => {
      const nodes = checkUpdate(this.#nodes, given);
      if (this.#running) await this.#run.update(nodes, new Set(Object.keys(given)));
      this.#nodes = nodes;
    });
  }

  /**
   * Sends a clone of `data` to a script's `message` handler on every lcore, or on one.
   * Returns false, sending nothing, while too many messages wait or the graph is stopping.
   * Throws ESRCH when the graph is not running, even if that is because it is closed.
   */
  post(node: Name | (string & {}), data: unknown, options: { lcore?: number } = {}): boolean {
    const scripts = this.#nodes.filter(({ kind }) => kind === 'script' || kind === 'loop');
    if (!scripts.some(({ name }) => name === node))
      throw check.outOfRange('node', 'the name of a script node', node);
    if (!this.#running)
      throw new DpdkError('ESRCH', 'post', 'the graph is not running', 'await start() first');
    const given = check.options('options', options, ['lcore']);
    const lcore = check.optional(check.integer, 'lcore', given.lcore, 0, this.#run.lcoreCount - 1);
    return this.#run.post(node, pack('data', data)(node).value, lcore);
  }

  /** Lets each lcore finish its walk, so that no packet is lost, and gives the queues back. */
  stop(): Promise<void> {
    return this.#change(() => this.#stop());
  }

  /** Stops the graph for good. Its last statistics stay readable. */
  close(): Promise<void> {
    this.#closed = true;
    return this.stop();
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** The counters of the current or latest run, at most a few milliseconds old. */
  stats(): GraphStats<Name> {
    return this.#run.stats();
  }

  /** The graph in Graphviz's DOT language. */
  toDot(): string {
    return toDot(pictureOf(shapesOf(this.#nodes)));
  }

  #newRun(plan: RunPlan): Run {
    const run: Run = new Run(this.#nodes, plan, {
      fault: (fault) => emitFault(this, fault),
      message: (message) => this.emit('message', message),
      lost: (fault) => {
        const stopped = this.#change(() => (this.#run === run ? this.#stop() : Promise.resolve()));
        void stopped.then(() => process.nextTick(emitFault, this, fault));
      },
    });
    return run;
  }

  async #stop(): Promise<void> {
    if (!this.#running) return;
    await this.#run.stop();
    this.#running = false;
  }

  /** The Eal holds on to a graph only while there is something to stop. */
  async #change(task: () => Promise<void>): Promise<void> {
    try {
      await this.#tasks.run(task);
    } finally {
      this.#holdsName = this.#running;
      if (!this.#running && !this.#tasks.busy) this.#session?.disown(this);
    }
  }
}
