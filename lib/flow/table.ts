import { native } from '../support/addon';
import type { DriverOperation, FlowOutcome } from '../support/boundary';
import * as check from '../support/check';
import { closedError } from '../support/errors';
import { noConstructor, guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { Batch, MAX_RULES } from './batch';
import { change } from './changes';
import { Flow, slotOf, type FlowEngine } from './flow';
import { flowError, toFlowError, valueOf, type FlowError } from './flow-error';
import { checkEngine, type FlowEngineChoice, type Placement } from './placement';
import type { FlowItem, FlowRuleInit, PartialFlowAction } from './rule/types';
import type { Store } from './store';
import { ATTRIBUTE_KEYS, Templates, type FlowValues } from './templates';

const NO_RULE = new Uint8Array();

/** Options of `flows.createTable`. */
export interface FlowTableOptions extends Omit<FlowRuleInit, 'pattern' | 'actions'> {
  /** The most flows. */
  capacity: number;
  /** Pattern templates: items whose `mask` says which fields each flow gives. */
  patterns: readonly (readonly FlowItem[])[];
  /** Action templates: a field that is given is the same for every flow. */
  actions: readonly (readonly PartialFlowAction[])[];
  /** The most operations that may wait for a `push`. Default 4096. */
  queueSize?: number;
  /** Where its flows are held. Default `'auto'`. */
  engine?: FlowEngineChoice;
}

/** The outcome of one queued operation of a `FlowTable`. */
export interface FlowCompletion<Data = unknown> {
  /** What was queued. */
  operation: 'create' | 'destroy';
  /** The flow that it was about. */
  flow: Flow;
  /** What was given when it was queued. */
  userData: Data | undefined;
  /** Undefined when it succeeded. A flow that could not be created is closed. */
  error: FlowError | undefined;
}

/** What a table needs of its port. */
export interface TableHost {
  store: Store;
  placement: Placement;
  run<T>(task: () => Promise<T>): Promise<T>;
}

type Queued<Data> = FlowCompletion<Data> & Omit<DriverOperation, 'id'>;

async function validateInSoftware(store: Store, templates: Templates): Promise<void> {
  const patterns = new Batch(templates.patternRules, (index) => `patterns[${index}]`);
  const { failure } = await native().softwareValidate(store.handle, patterns.bytes);
  if (failure) throw patterns.error(failure, failure.rule);
  for (const [index, rules] of templates.actionRules.entries()) {
    // An action may need an item that only some of the patterns have.
    let error: FlowError | undefined;
    for (const rule of rules) {
      const attempt = await native().softwareValidate(store.handle, rule);
      error = attempt.failure && toFlowError(attempt.failure, rule, `actions[${index}]`);
      if (!error) break;
    }
    if (error) throw error;
  }
}

/** @internal */
export let createTable: <Data>(host: TableHost, options: unknown) => Promise<FlowTable<Data>>;

/** Flows of a few fixed forms, created and destroyed through a queue (`rte_flow_template_table`). */
export class FlowTable<Data = unknown> implements AsyncDisposable {
  /** Where its flows are held. */
  readonly engine: FlowEngine;
  /** The most operations that may wait for a `push`. */
  readonly queueSize: number;
  readonly #host: TableHost;
  readonly #templates: Templates;
  readonly #driverId: number | undefined;
  /** The pending ones too. */
  readonly #flows = new Set<Flow>();
  #capacity: number;
  #size = 0;
  #queue: Queued<Data>[] = [];
  #closed = false;

  static {
    guardClass(this, (object) => #host in object, ['close']);
    createTable = (host, options) => FlowTable.#open(host, options);
  }

  static async #open<Data>(host: TableHost, options: unknown): Promise<FlowTable<Data>> {
    const given = check.options('options', options, [
      ...ATTRIBUTE_KEYS,
      'capacity',
      'patterns',
      'actions',
      'queueSize',
      'engine',
    ]);
    const capacity = check.integer('capacity', given.capacity, 1, MAX_RULES);
    const queueSize = check.integer('queueSize', given.queueSize ?? 4096, 1, MAX_RULES);
    const choice = checkEngine(given.engine);
    const templates = new Templates(given, host.store.port.id);
    return host.run(async () => {
      const { store, placement } = host;
      if (placement.triesDriver(templates.side, choice, 'createTable')) {
        const attempt = await store.ask((api) =>
          api.driverCreateTable(store.handle, capacity, ...templates.forDriver),
        );
        if (!attempt.failure || choice === 'hardware') {
          const id = valueOf(attempt);
          store.driverTables.set(id, templates.side);
          return new FlowTable<Data>(INTERNAL, host, templates, capacity, queueSize, id);
        }
      }
      await validateInSoftware(store, templates);
      return new FlowTable<Data>(INTERNAL, host, templates, capacity, queueSize, undefined);
    });
  }

  private constructor(
    key: symbol,
    host: TableHost,
    templates: Templates,
    capacity: number,
    queueSize: number,
    driverId: number | undefined,
  ) {
    if (key !== INTERNAL)
      throw noConstructor('FlowTable', 'get tables from port.flows.createTable()');
    this.engine = driverId === undefined ? 'software' : 'hardware';
    this.queueSize = queueSize;
    this.#host = host;
    this.#templates = templates;
    this.#capacity = capacity;
    this.#driverId = driverId;
    host.store.onGone.add(this.#forget);
  }

  /** The most flows. `resize` changes it. */
  get capacity(): number {
    return this.#capacity;
  }

  /** The flows that have been created and not destroyed. */
  get size(): number {
    return this.#size;
  }

  /** Whether it or its port is closed. */
  get closed(): boolean {
    return this.#closed || this.#host.store.port.closed;
  }

  /** Queues a creation (`rte_flow_async_create`). The flow is in force after a `push`. */
  enqueueCreate(
    values: FlowValues,
    options: { patternTemplate?: number; actionTemplate?: number; userData?: Data } = {},
  ): Flow {
    const given = check.options('options', options, [
      'patternTemplate',
      'actionTemplate',
      'userData',
    ]);
    const filled = this.#templates.fill(
      values,
      given.patternTemplate ?? 0,
      given.actionTemplate ?? 0,
    );
    this.#requireRoom('enqueueCreate');
    const flow = this.#host.store.newFlow(this.engine);
    this.#flows.add(flow);
    this.#queue.push({
      operation: 'create',
      flow,
      userData: given.userData as Data,
      error: undefined,
      ...filled,
    });
    return flow;
  }

  /** Queues a destruction (`rte_flow_async_destroy`). */
  enqueueDestroy(flow: Flow, options: { userData?: Data } = {}): void {
    const userData = check.options('options', options, ['userData']).userData as Data;
    this.#requireRoom('enqueueDestroy');
    if (!check.instance('flow', flow, Flow).closed && !this.#flows.has(flow))
      throw check.outOfRange('flow', "one of this table's", flow);
    this.#queue.push({
      operation: 'destroy',
      flow,
      userData,
      error: undefined,
      rule: NO_RULE,
      pattern: 0,
      actions: 0,
    });
  }

  /** Carries out what is queued, in order, and gives a completion for each. */
  async push(): Promise<FlowCompletion<Data>[]> {
    this.#requireOpen('push');
    const queued = this.#queue;
    this.#queue = [];
    await this.#host.run(async () => {
      for (let from = 0, to = 0; from < queued.length; from = to) {
        while (queued[to]?.operation === queued[from]?.operation) to++;
        await this.#carryOut(queued.slice(from, to));
      }
    });
    return queued.map(({ operation, flow, userData, error }) => ({
      operation,
      flow,
      userData,
      error,
    }));
  }

  /** Changes the capacity. Flows stay valid and in force throughout. */
  async resize(capacity: number): Promise<void> {
    check.integer('capacity', capacity, 1, MAX_RULES);
    this.#requireOpen('resize');
    await this.#host.run(async () => {
      check.integer(
        'capacity',
        capacity,
        Math.max(this.#size, 1),
        MAX_RULES,
        "to hold the table's flows",
      );
      const id = this.#driverId;
      if (id !== undefined)
        valueOf(
          await this.#host.store.ask((api) =>
            api.driverResizeTable(this.#host.store.handle, id, capacity),
          ),
        );
      this.#capacity = capacity;
    });
  }

  /** Destroys its flows, and drops what is queued. */
  close(): Promise<void> {
    const { store } = this.#host;
    this.#closed = true;
    this.#queue = [];
    return this.#host.run(async () => {
      const id = this.#driverId;
      if (id !== undefined && store.driverTables.delete(id) && !store.port.closed) {
        valueOf(await store.ask((api) => api.driverDestroyTable(store.handle, id)));
      }
      if (id === undefined) await store.destroy(this.#flows);
      for (const flow of this.#flows) store.forget(flow);
      store.onGone.delete(this.#forget);
    });
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  readonly #forget = (flow: Flow, wasInForce: boolean): void => {
    if (this.#flows.delete(flow) && wasInForce) this.#size--;
  };

  #requireOpen(operation: string): void {
    if (this.closed) throw closedError('the table', operation, 'create a new one');
  }

  #requireRoom(operation: string): void {
    this.#requireOpen(operation);
    if (this.#queue.length < this.queueSize) return;
    throw flowError(
      'EAGAIN',
      operation,
      `the table's queue is full, at ${this.queueSize}`,
      'push() first, or use a larger queueSize',
    );
  }

  /** A run of operations of one kind. */
  async #carryOut(run: Queued<Data>[]): Promise<void> {
    const { store } = this.#host;
    const open = run.filter(({ flow }) => !flow.closed);
    try {
      await (run[0]?.operation === 'create' ? this.#create(open) : this.#destroy(open));
    } catch (error) {
      for (const each of open) each.error ??= error as FlowError;
    }
    for (const each of run) {
      if (each.operation === 'destroy' || slotOf(each.flow) >= 0) continue;
      each.error ??= each.flow.closed
        ? flowError(
            'ECANCELED',
            'push',
            'the flow was destroyed before it was created',
            'queue it again',
          )
        : flowError(
            'ENOSPC',
            'push',
            `the table is full, at its capacity of ${this.#capacity}`,
            'resize it',
          );
      if (!each.flow.closed) store.forget(each.flow);
    }
  }

  async #create(waiting: Queued<Data>[]): Promise<void> {
    const { store, placement } = this.#host;
    if (this.#driverId === undefined) await placement.moveToSoftware(this.#templates.side);
    // One that fails leaves its place to a later one.
    while (waiting.length > 0 && this.#size < this.#capacity) {
      const some = waiting.splice(0, this.#capacity - this.#size);
      const outcomes = await this.#submit(some);
      some.forEach((each, index) => {
        const { id, failure } = outcomes[index] as FlowOutcome;
        if (failure) return void (each.error = toFlowError(failure, each.rule));
        if (this.#driverId === undefined) store.keepInSoftware(each.flow, id);
        else store.keepInDriver(id, { flow: each.flow, packed: each.rule, pinned: true });
        this.#size++;
      });
    }
  }

  async #destroy(run: Queued<Data>[]): Promise<void> {
    const { store } = this.#host;
    if (this.#driverId === undefined) return store.destroy(new Set(run.map(({ flow }) => flow)));
    const once = [...new Map(run.map((each) => [each.flow, each])).values()];
    const outcomes = await this.#submit(once);
    once.forEach((each, index) => {
      const failure = outcomes[index]?.failure;
      if (failure) each.error = toFlowError(failure);
      else store.forget(each.flow);
    });
  }

  async #submit(some: Queued<Data>[]): Promise<FlowOutcome[]> {
    const { handle } = this.#host.store;
    if (this.#driverId === undefined)
      return valueOf(
        await change((api) =>
          api.softwareAddEach(handle, Buffer.concat(some.map(({ rule }) => rule))),
        ),
      );
    const operations = some.map(({ rule, pattern, actions, flow }) => ({
      rule,
      pattern,
      actions,
      id: Math.max(slotOf(flow), 0),
    }));
    const id = this.#driverId;
    return valueOf(await this.#host.store.ask((api) => api.driverPush(handle, id, operations)));
  }
}
