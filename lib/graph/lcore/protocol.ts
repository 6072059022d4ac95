// The messages between the main thread and an lcore's.
import type { Parcel } from '../../eal/hand-over';
import type { Id } from '../../support/boundary';
import * as check from '../../support/check';
import { DpdkError } from '../../support/errors';

/** Posted messages that may wait for the other side, in each direction, for each lcore. */
export const MAX_WAITING_MESSAGES = 10_000;
/** Node times a script's setup with an event loop of its own, and aborts if it cannot make one. */
export const GUARD_DESCRIPTORS = 6;
export const TO_MAIN = 0;
export const TO_LCORE = 1;

export interface LcoreData {
  graph: Id<'Graph'>;
  lcore: number;
  lcoreCount: number;
  stallTimeout: number;
  /** Counts the waiting messages, by direction. */
  waiting: Int32Array;
}

export interface ScriptRequest {
  /** Unique in the run. An id that the lcore knows keeps its instance, and its state. */
  id: number;
  node: string;
  path: string;
  version: string;
  source: boolean;
  /** The labels of the edges in the graph's order, unless `next` was one name. */
  edges: string[] | undefined;
  options: Parcel;
  loop?: { rx: { port: number; queue: number; lcore: number }[]; tx: number[] };
}

export interface ErrorData {
  name: string;
  message: string;
  stack?: string;
  dpdk?: Pick<DpdkError, 'code' | 'operation' | 'reason' | 'remedy'>;
}

export interface FaultReport {
  kind: 'threw' | 'badEdge';
  count: number;
  error: ErrorData;
}

export type Command =
  | { type: 'stage'; graph: Id<'Graph'>; scripts: (ScriptRequest | undefined)[] }
  | { type: 'unstage' }
  | { type: 'walk' }
  | { type: 'message'; node: string; data: unknown };

export type Reply =
  | { type: 'staged'; graph: Id<'Graph'>; counters: (string[] | undefined)[] }
  | { type: 'refused'; graph: Id<'Graph'>; node?: string; error: ErrorData }
  | { type: 'unstaged' }
  | { type: 'switched' };

export type Notice =
  | Reply
  | { type: 'stopped' }
  | { type: 'fault'; node: string; report: FaultReport }
  | { type: 'message'; node: string; data: unknown };

/** Scripts can reach the thread's port too, and what they send on it is not wrapped like this. */
export interface Envelope {
  lcoreNotice?: Notice;
}

/** Works for anything that can be thrown, and never throws itself. */
export function describeError(thrown: unknown): ErrorData {
  try {
    if (typeof (thrown as Error | undefined)?.message !== 'string') {
      return { name: 'Error', message: `threw ${check.show(thrown)}` };
    }
    const { name, message, stack } = thrown as Error;
    const data = {
      name: String(name),
      message,
      stack: typeof stack === 'string' ? stack : undefined,
    };
    if (!(thrown instanceof DpdkError)) return data;
    const { code, operation, reason, remedy } = thrown;
    return { ...data, dpdk: { code, operation, reason, remedy } };
  } catch {
    return { name: 'Error', message: 'threw a value that cannot be shown' };
  }
}

const CLASSES = [TypeError, RangeError, SyntaxError, ReferenceError];

export function reviveError({ name, message, stack, dpdk }: ErrorData, prefix = ''): Error {
  if (dpdk) return new DpdkError(dpdk.code, dpdk.operation, prefix + dpdk.reason, dpdk.remedy);
  const error = new (CLASSES.find((type) => type.name === name) ?? Error)(prefix + message);
  // The lcore's stack, which points into the script, says more than this thread's.
  error.stack = stack ? prefix + stack : `${name}: ${error.message}`;
  return error;
}
