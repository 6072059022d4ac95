import { nativeApi } from '../support/addon';
import { TaskQueue } from '../support/task-queue';
import type { NativeFailure } from './flow-error';

export type Attempt<T = undefined> = { value: T; failure?: undefined } | { failure: NativeFailure };
type Later<T = undefined> = Promise<Attempt<T>>;

export interface Outcome {
  id: number;
  failure: NativeFailure | undefined;
}

/** What a rule's `count` action has seen. */
export interface FlowCount {
  /** Packets that matched. */
  hits: number;
  /** The bytes of those packets. */
  bytes: number;
}

/** Packets that the software engine took out of a port's traffic. */
export interface FlowStats {
  /** By a drop action. */
  dropped: number;
  /** For matching no rule on an isolated port. */
  isolated: number;
  /** As the queue or port that they were sent to had no room. */
  missed: number;
  /** As an action could not be taken, such as for lack of headroom. */
  failed: number;
}

/** An empty `rule` destroys `id`. */
export interface DriverOperation {
  rule: Uint8Array;
  pattern: number;
  actions: number;
  id: number;
}

interface Changes {
  softwareAdd(port: number, rules: Uint8Array): Later<Uint32Array>;
  softwareAddEach(port: number, rules: Uint8Array): Later<Outcome[]>;
  softwareRemove(port: number, slots: Uint32Array): Later;
  softwareFlush(port: number): Later;
  softwareIsolate(port: number, on: boolean): Later;
  softwareAged(port: number): Later<Uint32Array>;
  softwareStranded(port: number, queues: number): Later<Uint32Array>;
}

const changes = new TaskQueue();

/**
 * A change may wait for every lcore, and does so on one of Node's few pool threads. So that a
 * stalled lcore cannot take them all, those of all ports go one at a time.
 */
export function change<Result>(call: (api: Changes) => Promise<Result>): Promise<Result> {
  return changes.run(() => call(nativeApi<Changes>()()));
}

/** Each takes a port's handle first, as those above do. */
export const native = nativeApi<{
  softwareValidate(port: number, rules: Uint8Array): Later;
  softwareEncapHash(rule: Uint8Array, flowId: boolean): Later<number>;
  softwareState(port: number): { ingress: number; egress: number; ages: boolean };
  softwareRule(port: number, slot: number): Buffer;
  softwareQuery(port: number, slot: number): Attempt<FlowCount>;
  softwareStats(port: number): FlowStats;

  driverValidate(port: number, rule: Uint8Array): Later;
  driverCreate(port: number, rule: Uint8Array): Later<number>;
  driverDestroy(port: number, id: number): Later;
  driverQuery(port: number, id: number, reset: boolean): Later<FlowCount>;
  driverAged(port: number): Later<Uint32Array>;
  driverIsolate(port: number, on: boolean): Later;
  driverEncapHash(port: number, rule: Uint8Array, flowId: boolean): Later<number>;
  driverRestore(port: number): Later<Outcome[]>;
  driverConfigure(port: number, queueSize: number, counters: number): Later;
  /** `fixed` has a byte for each action of each template. */
  driverCreateTable(
    port: number,
    capacity: number,
    patterns: Uint8Array,
    actions: Uint8Array,
    fixed: Uint8Array,
  ): Later<number>;
  driverPush(port: number, table: number, operations: DriverOperation[]): Later<Outcome[]>;
  driverResizeTable(port: number, table: number, capacity: number): Later;
  driverDestroyTable(port: number, table: number): Later;
}>();
