import { EventEmitter } from 'node:events';
import { Port, portCloseListeners, portSettled, surroundChanges } from '../ethdev/port';
import { lookForFault } from '../ethdev/recovery';
import { native } from '../support/addon';
import * as check from '../support/check';
import { printable } from '../support/errors';
import { noConstructor, guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { TaskQueue } from '../support/task-queue';
import { AgeWatch } from './aging';
import { Batch, checkRuleCount, packOne } from './batch';
import { directorRule, type DirectedFlow, type DirectorTarget } from './director';
import { PENDING, slotOf, type Flow } from './flow';
import { valueOf } from './flow-error';
import { checkEngine, Placement, type FlowEngineChoice } from './placement';
import { readFlowFile } from './rule/flow-file';
import { unpack, type FlowRuleInput } from './rule/pack';
import type { FlowItem } from './rule/types';
import type { FlowStats } from './stats';
import { Store, type LostFlow } from './store';
import { createTable, type FlowTable, type FlowTableOptions } from './table';

/** Options of the calls of `port.flows`. */
export interface FlowOptions {
  /** Default `'auto'`. */
  engine?: FlowEngineChoice;
}

/** The events of `port.flows`. */
export interface FlowsEvents {
  /** No packet has matched it for its `age` action's timeout. It stays in force. */
  aged: [flow: Flow];
  /** With no listener, this becomes a process warning. */
  lost: [lost: LostFlow];
}

const engineIn = (options: unknown): FlowEngineChoice =>
  checkEngine(check.options('options', options, ['engine']).engine);

let newFlows: (port: Port) => Flows;
/** @internal For readings out of turn, which neither wait for changes nor delay them. */
export let storeOf: (flows: Flows) => Store;

/** A port's rte_flow rules. Calls take effect in the order in which they are made. */
export class Flows extends EventEmitter<FlowsEvents> implements Iterable<Flow> {
  readonly #tasks = new TaskQueue();
  readonly #store: Store;
  readonly #placement: Placement;
  readonly #ages = new AgeWatch(() => this.#reportAged());
  #dueRecovery: (() => Promise<void>) | undefined;

  static {
    guardClass(this, (object) => #store in object, ['flush', 'createTable']);
    newFlows = (port) => new Flows(INTERNAL, port);
    storeOf = (flows) => flows.#store;
  }

  private constructor(key: symbol, port: Port) {
    super();
    if (key !== INTERNAL) throw noConstructor('Flows', 'get it from port.flows');
    const store: Store = new Store(
      port,
      {
        ruleOf: (flow) => unpack(store.packedOf(flow, 'rule')),
        query: (flow, reset) => this.#run(() => store.query(flow, reset)),
        destroy: (flow) =>
          this.#run(() => (slotOf(flow) === PENDING ? store.forget(flow) : store.destroy([flow]))),
      },
      () => this.#recoverNow(),
    );
    this.#store = store;
    this.#placement = new Placement(store);
    this.#watchListeners();
    if (!port.closed) portCloseListeners.add(this.#otherPortClosed);
    // A change that began before this object existed.
    void this.#tasks.run(() => portSettled(port));
    surroundChanges(port, (change, recovers) =>
      recovers ? this.#queueRecovery(change) : this.#tasks.run(() => this.#follow(change)),
    );
  }

  #run<T>(task: () => T | Promise<T>): Promise<T> {
    lookForFault(this.#store.port);
    return this.#tasks.run(task);
  }

  #queueRecovery(change: () => Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      const recovery = async (): Promise<void> => {
        if (this.#dueRecovery !== recovery) return;
        this.#dueRecovery = undefined;
        await this.#follow(change, true).then(resolve, reject);
      };
      this.#dueRecovery = recovery;
      void this.#tasks.run(recovery);
    });
  }

  /** A call that has met the fault lends the recovery its turn, so that calls stay in order. */
  async #recoverNow(): Promise<boolean> {
    lookForFault(this.#store.port);
    const recovery = this.#dueRecovery;
    await recovery?.();
    return recovery !== undefined;
  }

  /** The number of flows. */
  get size(): number {
    return this.#store.size;
  }

  /** In the order of their creation. */
  list(): Flow[] {
    return this.#store.list();
  }

  /** A snapshot, as `list` gives. */
  [Symbol.iterator](): IterableIterator<Flow> {
    return this.list().values();
  }

  /** Rejects as `create` would, and changes nothing (`rte_flow_validate`). */
  async validate(rule: FlowRuleInput, options: FlowOptions = {}): Promise<void> {
    const [batch, engine] = [new Batch(packOne(rule)), engineIn(options)];
    await this.#run(() => this.#placement.validate(batch, engine));
  }

  /** `rte_flow_create` */
  async create(rule: FlowRuleInput, options: FlowOptions = {}): Promise<Flow> {
    const [batch, engine] = [new Batch(packOne(rule)), engineIn(options)];
    const [flow] = await this.#run(() => this.#placement.create(batch, engine));
    return flow as Flow;
  }

  /**
   * Creates all of the rules or none. An array is copied at once. Any other iterable, and the rule
   * objects, are read over later turns of the event loop.
   */
  async createBulk(
    rules: Iterable<FlowRuleInput> & object,
    options: FlowOptions = {},
  ): Promise<Flow[]> {
    if (
      typeof rules !== 'object' ||
      typeof (rules as Partial<Iterable<unknown>> | null)?.[Symbol.iterator] !== 'function'
    ) {
      throw check.wrongType('rules', 'an array or other iterable', rules);
    }
    const engine = engineIn(options);
    const own = Array.isArray(rules)
      ? (rules as FlowRuleInput[]).slice(0, checkRuleCount(rules.length))
      : rules;
    return this.#run(async () => this.#placement.create(await Batch.of(own), engine));
  }

  /** The flow director: sends one flow to a queue. */
  async direct(flow: DirectedFlow, target: DirectorTarget & FlowOptions): Promise<Flow> {
    const given = check.options('target', target, ['queue', 'id', 'priority', 'engine']);
    return this.create(directorRule(flow, given), { engine: checkEngine(given.engine) });
  }

  /**
   * Creates the rules that a testpmd command file has for one port, by default the one with this
   * port's id, and isolates this one if the file does. All of that or none.
   */
  async load(path: string | URL, options: FlowOptions & { port?: number } = {}): Promise<Flow[]> {
    const given = check.options('options', options, ['engine', 'port']);
    const engine = checkEngine(given.engine);
    const wanted = check.integer('port', given.port ?? this.#store.port.id, 0, 0xffff);
    return this.#run(async () => {
      const file = await readFlowFile(path);
      const mine = file.rules.filter(({ port }) => port === wanted);
      const isolates = file.isolated.includes(wanted);
      if (mine.length === 0 && !isolates && file.rules.length > 0) {
        const others = [...new Set(file.rules.map(({ port }) => port))].join(', ');
        throw check.outOfRange('port', `one that the file has rules for (${others})`, wanted);
      }
      const batch = await Batch.of(
        mine.map(({ rule }) => rule),
        (index) => `${printable(String(path))}:${mine[index]?.line}: rule`,
      );
      const flows = await this.#placement.create(batch, engine);
      try {
        if (isolates) await this.#placement.isolate(true, engine);
      } catch (error) {
        await this.#store.destroy(flows);
        throw error;
      }
      return flows;
    });
  }

  /** Destroys every flow, those of tables too (`rte_flow_flush`). */
  flush(): Promise<void> {
    return this.#run(() => this.#store.destroy(this.#store.list()));
  }

  /** Whether `isolate` is on. */
  get isolated(): boolean {
    return this.#store.isolation !== undefined;
  }

  /** While it is on, the port receives only what a rule matches (`rte_flow_isolate`). */
  async isolate(on: boolean, options: FlowOptions = {}): Promise<void> {
    check.boolean('on', on);
    const engine = engineIn(options);
    await this.#run(() => this.#placement.isolate(on, engine));
  }

  /** What the port's encapsulation would put in this field for the packet that the specs describe. */
  async calcEncapHash(
    pattern: readonly FlowItem[],
    field: 'udpSrcPort' | 'nvgreFlowId',
    options: FlowOptions = {},
  ): Promise<number> {
    const rule = packOne({ pattern, actions: [] });
    const flowId = check.oneOf('field', field, ['udpSrcPort', 'nvgreFlowId']) === 'nvgreFlowId';
    const choice = engineIn(options);
    return this.#run(async () => {
      const { handle } = this.#store;
      const inDriver =
        (['egress', 'ingress'] as const)
          .map((side) => this.#placement.engineOn(side))
          .find(Boolean) === 'hardware';
      const asksDriver = choice === 'auto' ? inDriver : choice === 'hardware';
      return valueOf(
        await (asksDriver
          ? this.#store.ask((api) => api.driverEncapHash(handle, rule, flowId))
          : native().softwareEncapHash(rule, flowId)),
        rule,
      );
    });
  }

  /** Readies the driver for tables, from the port's next start on (`rte_flow_configure`). */
  async configure(options: { queueSize?: number; counters?: number } = {}): Promise<void> {
    const given = check.options('options', options, ['queueSize', 'counters']);
    const queueSize = check.integer('queueSize', given.queueSize ?? 1024, 1, 65536);
    const counters = check.integer('counters', given.counters ?? 0, 0, 2 ** 24);
    await this.#run(async () =>
      valueOf(
        await this.#store.ask((api) =>
          api.driverConfigure(this.#store.handle, queueSize, counters),
        ),
      ),
    );
  }

  /** Makes a table for flows of a few fixed forms (`rte_flow_template_table_create`). */
  createTable<Data = unknown>(options: FlowTableOptions): Promise<FlowTable<Data>> {
    return createTable(
      { store: this.#store, placement: this.#placement, run: (task) => this.#run(task) },
      options,
    );
  }

  /** The packets that the software engine took out of the port's traffic. */
  stats(): FlowStats {
    return { ...native().softwareStats(this.#store.handle) };
  }

  /** As in `EventEmitter`. Listeners that are added afterwards still get their events. */
  override removeAllListeners(...event: [event?: keyof FlowsEvents]): this {
    super.removeAllListeners(...event);
    this.#watchListeners();
    return this;
  }

  readonly #onNewListener = (event: unknown): void => {
    if (event === 'aged' && !this.#store.port.closed) this.#ages.start();
  };

  #watchListeners(): void {
    const emitter = this as EventEmitter;
    if (!emitter.listeners('newListener').includes(this.#onNewListener))
      emitter.on('newListener', this.#onNewListener);
  }

  /** Runs a start, stop, recovery or close of the port, and what follows from it. */
  async #follow(change: () => Promise<void>, recovers = false): Promise<void> {
    const store = this.#store;
    const { port } = store;
    const wasStarted = port.started && !recovers;
    await change();
    if (port.closed) {
      this.#ages.stop();
      portCloseListeners.delete(this.#otherPortClosed);
      store.isolation = undefined;
      for (const flow of store.list()) store.forget(flow);
    }
    if (wasStarted || !port.started || store.size === 0) return;
    this.#reportLost(await store.restore());
  }

  /** It waits a moment, since a program that is closing all its ports has lost nothing. */
  readonly #otherPortClosed = (): void => {
    const store = this.#store;
    const look = async (): Promise<void> => {
      if (!store.port.closed && store.size > 0) this.#reportLost(await store.dropStranded());
    };
    setTimeout(() => void this.#run(look).catch(() => undefined), 250).unref();
  };

  #reportLost(all: LostFlow[]): void {
    for (const lost of all) {
      const warning = `flow ${lost.flow.id} of ${this.#store.port[INTERNAL].label} is lost: ${lost.error.reason}`;
      if (this.listenerCount('lost') === 0) process.emitWarning(warning, 'DpdkFlowLost');
      else this.#emitSafely(() => this.emit('lost', lost));
    }
  }

  async #reportAged(): Promise<boolean> {
    const store = this.#store;
    const wanted = (): boolean => !store.port.closed && this.listenerCount('aged') > 0;
    const aged = await this.#run(() => (wanted() ? store.takeAged() : []));
    for (const flow of aged) this.#emitSafely(() => flow.closed || this.emit('aged', flow));
    return wanted();
  }

  /** A listener's exception surfaces as any other would, and fails no call. */
  #emitSafely(emit: () => void): void {
    try {
      emit();
    } catch (error) {
      process.nextTick(() => {
        throw error;
      });
    }
  }
}

declare module '../ethdev/port' {
  interface Port {
    /** The port's rte_flow rules. */
    readonly flows: Flows;
  }
}

// Added from here, since ports do not depend on flows.
const flowsByPort = new WeakMap<Port, Flows>();
/** @internal */
export const existingFlows = (port: Port): Flows | undefined => flowsByPort.get(port);
Object.defineProperty(Port.prototype, 'flows', {
  get(this: Port): Flows {
    if (!flowsByPort.has(this)) flowsByPort.set(this, newFlows(this));
    return flowsByPort.get(this) as Flows;
  },
});
