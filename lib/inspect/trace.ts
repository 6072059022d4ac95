import { setTimeout as sleep } from 'node:timers/promises';
import { Session } from '../eal/session';
import type { Graph } from '../graph/graph';
import type { Loop } from '../graph/loop';
import { checkSignal } from '../support/abort';
import * as check from '../support/check';
import { Handle } from '../support/handle';
import { checkFilter, checkGraph, findNode, native, type RawStep } from './probes';
import { decodeHeaders, type TracedHeader } from './trace-headers';

const MOST_TRACED = 1000;
const POLL_MS = 5;

export interface TraceOptions {
  /** In the language of tcpdump. Default: every packet. */
  filter?: string;
  /** Up to 1000. Default 10. */
  count?: number;
  /** Picks packets as they leave this node, and not the graph's sources. */
  node?: string;
  signal?: AbortSignal;
}

/** What a node did with a packet. */
export type TraceOutcome =
  | { outcome: 'passed'; edge: string; to: string }
  | { outcome: 'dropped'; reason: string }
  | { outcome: 'sent'; port: number }
  | { outcome: 'handedOver'; toLcore: number }
  | { outcome: 'received' | 'held' | 'enqueued' | 'toLinux' | 'fragmented' };

export type TraceStep = TraceOutcome & {
  node: string;
  lcore: number;
  /** Since the first step. Tracing itself takes much of this. */
  micros: number;
  /** These three show the packet as it left the node. */
  length: number;
  headers: TracedHeader[];
  /** Its first 256 bytes, in hexadecimal. */
  hex: string;
};

export interface TracedPacket {
  /** From 1, in the order that the packets were picked. */
  number: number;
  steps: TraceStep[];
}

/** In the order of `Fate` in native/graph/probe.h. */
const OUTCOMES = [
  'passed',
  'received',
  'handedOver',
  'held',
  'dropped',
  'sent',
  'enqueued',
  'toLinux',
  'fragmented',
] as const;

function outcomeOf(step: RawStep, graph: Graph): TraceOutcome {
  const outcome = OUTCOMES[step.fate] as (typeof OUTCOMES)[number];
  if (outcome === 'passed') return { outcome, edge: step.label, to: step.target };
  if (outcome === 'sent') return { outcome, port: step.detail };
  if (outcome === 'handedOver') return { outcome, toLcore: step.detail };
  if (outcome !== 'dropped') return { outcome };
  if (step.reason !== 'requested') return { outcome, reason: step.reason };
  const node = graph.topology.find(({ name }) => name === step.node);
  return { outcome, reason: node?.dropReason ?? step.node };
}

function toStep(step: RawStep, graph: Graph): TraceStep {
  const { node, lcore, micros, length, bytes } = step;
  const seen = { length, headers: decodeHeaders(bytes), hex: bytes.toString('hex') };
  return { node, lcore, micros, ...outcomeOf(step, graph), ...seen };
}

/**
 * Follows the next packets that match through every node of a running graph. Each comes once the
 * graph is done with it. It starts at the first `next()`, and ends early if the graph stops.
 */
export async function* trace(
  graph: Graph | Loop,
  options: TraceOptions = {},
): AsyncGenerator<TracedPacket, void> {
  const traced = checkGraph('graph', graph);
  const given = check.options('options', options, ['filter', 'count', 'node', 'signal']);
  const filter = checkFilter(given.filter);
  let left = check.integer('count', given.count ?? 10, 1, MOST_TRACED);
  const from = given.node === undefined ? undefined : findNode(traced, given.node).name;
  const signal = checkSignal(given.signal);
  signal?.throwIfAborted();

  const run = traced.currentRun('trace');
  const session = Session.require('trace');
  const starting = native().traceStart(run.handle, filter, left, from);
  const opened = starting.then((id) => new Handle(id, 'the trace'));
  const waiting: ReturnType<ReturnType<typeof native>['traceTake']> = [];
  const end = async (): Promise<void> => {
    const handle = await opened.catch(() => undefined);
    if (handle && !handle.closed) waiting.push(...native().traceTake(handle.use('trace'), true));
    handle?.close();
    session.disown(end);
  };
  const abort = (): void => void end();
  session.own('probe', end, end);
  signal?.addEventListener('abort', abort);
  try {
    const handle = await opened;
    while (left > 0) {
      if (run.ended()) await end();
      if (!handle.closed) waiting.push(...native().traceTake(handle.use('trace'), false));
      signal?.throwIfAborted();
      for (const { number, steps } of waiting.splice(0)) {
        left--;
        yield { number, steps: Array.from(steps, (step) => toStep(step, traced)) };
        signal?.throwIfAborted();
      }
      if (handle.closed && waiting.length === 0) return;
      if (left > 0) await sleep(POLL_MS);
    }
  } finally {
    signal?.removeEventListener('abort', abort);
    await end();
  }
}
