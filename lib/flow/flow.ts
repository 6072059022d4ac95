import * as check from '../support/check';
import { noConstructor, guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import type { FlowRule } from './rule/flow-rule';
import type { FlowCount } from './stats';

/** Which of the two holds a rule. */
export type FlowEngine = 'hardware' | 'software';

/** What a flow needs of its port. */
export interface FlowOwner {
  ruleOf(flow: Flow): FlowRule;
  query(flow: Flow, reset: boolean): Promise<FlowCount>;
  destroy(flow: Flow): Promise<void>;
}

/** In place of a flow's number in its engine. */
export const GONE = -1;
export const PENDING = -2;

/** @internal */
export let makeFlow: (owner: FlowOwner, id: number, engine: FlowEngine, slot: number) => Flow;
/** @internal */
export let slotOf: (flow: Flow) => number;
/** @internal */
export let moveFlow: (flow: Flow, slot: number, engine?: FlowEngine) => void;

/** A rule on a port (`struct rte_flow`). A port may have millions, so this holds little. */
export class Flow implements AsyncDisposable {
  /** Counts up from 0 on each port. */
  readonly id: number;
  readonly #owner: FlowOwner;
  /** Twice its number in its engine, plus one in hardware. */
  #place = 0;

  static {
    guardClass(this, (object) => #owner in object, ['destroy', 'close']);
    makeFlow = (owner, id, engine, slot) => new Flow(INTERNAL, owner, id, engine, slot);
    slotOf = (flow) => flow.#place >> 1;
    moveFlow = (flow, slot, engine = flow.engine) => {
      flow.#place = slot * 2 + (engine === 'hardware' ? 1 : 0);
    };
  }

  private constructor(key: symbol, owner: FlowOwner, id: number, engine: FlowEngine, slot: number) {
    if (key !== INTERNAL) throw noConstructor('Flow', 'get it from port.flows.create()');
    this.id = id;
    this.#owner = owner;
    moveFlow(this, slot, engine);
  }

  /** One that `auto` put in hardware may later move to software. */
  get engine(): FlowEngine {
    return this.#place & 1 ? 'hardware' : 'software';
  }

  /** Made anew from what the engine keeps. */
  get rule(): FlowRule {
    return this.#owner.ruleOf(this);
  }

  /** Whether it has been destroyed, flushed or lost. */
  get closed(): boolean {
    return slotOf(this) === GONE;
  }

  /** Reads the rule's `count` action (`rte_flow_query`), and with `reset` clears it. */
  async query(options: { reset?: boolean } = {}): Promise<FlowCount> {
    const { reset = false } = check.options('options', options, ['reset']);
    return this.#owner.query(this, check.boolean('reset', reset));
  }

  /** Takes the rule off its port (`rte_flow_destroy`). Does nothing for one that is closed. */
  destroy(): Promise<void> {
    return this.#owner.destroy(this);
  }

  /** Another name for `destroy`. */
  close(): Promise<void> {
    return this.destroy();
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.destroy();
  }
}
