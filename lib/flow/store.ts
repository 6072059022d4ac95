// The flows of one port, and which engine has each. Calls come one at a time.
import type { Port } from '../ethdev/port';
import { native } from '../support/addon';
import type { Addon, Id } from '../support/boundary';
import { closedError, hasCode } from '../support/errors';
import { INTERNAL } from '../support/internal';
import { sideOf, type Side } from './batch';
import { change } from './changes';
import {
  type Flow,
  GONE,
  makeFlow,
  moveFlow,
  PENDING,
  slotOf,
  type FlowEngine,
  type FlowOwner,
} from './flow';
import { flowError, toFlowError, valueOf, type FlowError } from './flow-error';
import type { FlowRule } from './rule/flow-rule';
import { unpack } from './rule/pack';
import { Slots } from './slots';
import type { FlowCount } from './stats';

/** A rule that did not survive its port's restart, or the close of a port that it sends to. */
export interface LostFlow {
  /** It is closed. */
  flow: Flow;
  /** Its rule, to create it again with. */
  rule: FlowRule;
  /** Why it was lost. */
  error: FlowError;
}

export interface InDriver {
  flow: Flow;
  packed: Uint8Array;
  /** Whether it must stay there. */
  pinned: boolean;
}

export class Store {
  #software = new Slots();
  /** By the driver's id. */
  readonly driver = new Map<number, InDriver>();
  /** What to add to an engine's count, for a flow that has moved or been reset. */
  readonly carried = new WeakMap<Flow, FlowCount>();
  /** Told of each flow that goes. */
  readonly onGone = new Set<(flow: Flow, wasInForce: boolean) => void>();
  /** The tables in the driver, which keep their side there though they be empty. */
  readonly driverTables = new Map<number, Side>();
  isolation: { engine: FlowEngine; pinned: boolean } | undefined;
  size = 0;
  #lastId = -1;

  constructor(
    readonly port: Port,
    private readonly owner: FlowOwner,
    /** Runs a recovery that is due, and tells whether one was. */
    private readonly recover: () => Promise<boolean>,
  ) {}

  get handle(): Id<'Port'> {
    return this.port[INTERNAL].use('flows');
  }

  /** For a call of the driver's. One that meets a fault is made again after the recovery. */
  async ask<Result>(call: (addon: Addon) => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await call(native());
      } catch (error) {
        if (!hasCode(error, 'EBUSY') || !(await this.recover())) throw error;
      }
    }
  }

  newFlow(engine: FlowEngine): Flow {
    return makeFlow(this.owner, ++this.#lastId, engine, PENDING);
  }

  keepInSoftware(flow: Flow, slot: number): Flow {
    moveFlow(flow, slot, 'software');
    this.#software.set(slot, flow);
    this.size++;
    return flow;
  }

  keepInDriver(id: number, entry: InDriver): Flow {
    moveFlow(entry.flow, id, 'hardware');
    this.driver.set(id, entry);
    this.size++;
    return entry.flow;
  }

  /** Once its engine no longer has it. */
  forget(flow: Flow): void {
    const slot = slotOf(flow);
    if (slot >= 0 && flow.engine === 'software') this.#software.set(slot, undefined);
    else this.driver.delete(slot);
    if (slot >= 0 && --this.size === 0) this.#software = new Slots();
    moveFlow(flow, GONE);
    for (const listener of this.onGone) listener(flow, slot >= 0);
  }

  /** By id. With `most`, the cost does not grow with the number of flows. */
  list(most = Infinity): Flow[] {
    const all = this.#software.first(most);
    let room = most;
    for (const { flow } of this.driver.values()) {
      if (room-- === 0) break;
      all.push(flow);
    }
    return all.sort((a, b) => a.id - b.id).slice(0, most);
  }

  inDriverOn(side: Side): [number, InDriver][] {
    return [...this.driver].filter(([, { packed }]) => sideOf(packed) === side);
  }

  packedOf(flow: Flow, operation: string): Uint8Array {
    const slot = this.#liveSlot(flow, operation);
    return flow.engine === 'software'
      ? native().softwareRule(this.handle, slot)
      : (this.driver.get(slot) as InDriver).packed;
  }

  async query(flow: Flow, reset: boolean): Promise<FlowCount> {
    const slot = this.#liveSlot(flow, 'query');
    const { hits, bytes } = valueOf(
      flow.engine === 'software'
        ? native().softwareQuery(this.handle, slot)
        : await this.ask((api) => api.driverQuery(this.handle, slot, reset)),
    );
    const before = this.carried.get(flow) ?? { hits: 0, bytes: 0 };
    // Only lcores write the software engine's counters.
    if (reset && flow.engine === 'software') this.carried.set(flow, { hits: -hits, bytes: -bytes });
    else if (reset) this.carried.delete(flow);
    return { hits: hits + before.hits, bytes: bytes + before.bytes };
  }

  /** Passes over those that are closed. */
  async destroy(flows: Iterable<Flow>): Promise<void> {
    const live = [...flows].filter((flow) => slotOf(flow) >= 0);
    const soft = live.filter((flow) => flow.engine === 'software');
    if (soft.length > 0) {
      const all = soft.length === this.size - this.driver.size;
      valueOf(
        await (all
          ? change((api) => api.softwareFlush(this.handle))
          : change((api) => api.softwareRemove(this.handle, Uint32Array.from(soft, slotOf)))),
      );
      for (const flow of soft) this.forget(flow);
    }
    for (const flow of live) {
      if (flow.closed) continue;
      valueOf(await this.ask((api) => api.driverDestroy(this.handle, slotOf(flow))));
      this.forget(flow);
    }
  }

  /** Those that have aged since the last call. */
  async takeAged(): Promise<Flow[]> {
    const { handle } = this;
    const soft = native().softwareState(handle).ages
      ? valueOf(await change((api) => api.softwareAged(handle)))
      : [];
    const hard = this.driver.size > 0 && this.port.started ? await this.#agedInDriver() : [];
    return [
      ...Array.from(soft, (slot) => this.#software.at(slot)),
      ...Array.from(hard, (id) => (this.driver.get(id) as InDriver).flow),
    ];
  }

  async #agedInDriver(): Promise<Iterable<number>> {
    try {
      return valueOf(await native().driverAged(this.handle));
    } catch (error) {
      // The device is recovering, and the next look will do.
      if (hasCode(error, 'EBUSY')) return [];
      throw error;
    }
  }

  /** After a start or a recovery. */
  async restore(): Promise<LostFlow[]> {
    const { handle } = this;
    const lost: LostFlow[] = [];
    for (const { id, failure } of valueOf(await native().driverRestore(handle))) {
      // A batch that the recovery has interrupted is not here yet.
      if (!this.driver.has(id)) continue;
      const { flow, packed } = this.driver.get(id) as InDriver;
      if (failure) lost.push({ flow, rule: unpack(packed), error: toFlowError(failure, packed) });
      this.forget(flow);
    }
    return [...lost, ...(await this.dropStranded())];
  }

  /** Destroys the software rules whose queue or port is gone. */
  async dropStranded(): Promise<LostFlow[]> {
    const { handle } = this;
    const queues = this.port.config?.rxQueues ?? 1;
    const slots = valueOf(await change((api) => api.softwareStranded(handle, queues)));
    const flows = Array.from(slots, (slot) => this.#software.at(slot));
    const lost: LostFlow[] = [];
    for (const flow of flows) {
      const packed = this.packedOf(flow, 'start');
      const { failure } = await native().softwareValidate(handle, packed);
      // Without a failure, another port has taken the id.
      const error = failure
        ? toFlowError(failure, packed)
        : flowError('ENODEV', 'flows', 'the port that it sends to was closed', 'create it again');
      lost.push({ flow, rule: unpack(packed), error });
    }
    await this.destroy(flows);
    return lost;
  }

  /** Undefined for a rule without a counter. */
  async countOf(flow: Flow): Promise<FlowCount | undefined> {
    return this.query(flow, false).catch((error: unknown) => {
      if (hasCode(error, 'EBADF')) throw error;
      return undefined;
    });
  }

  #liveSlot(flow: Flow, operation: string): number {
    const slot = slotOf(flow);
    if (slot === PENDING) {
      throw flowError(
        'EINPROGRESS',
        operation,
        `flow ${flow.id} has yet to be created`,
        "await its table's push() first",
      );
    }
    if (slot === GONE) throw closedError(`flow ${flow.id}`, operation, 'create a new one');
    return slot;
  }
}
