import { setTimeout as sleep } from 'node:timers/promises';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { currentRun, topologyOf, type Graph } from '../graph/graph';
import type { Loop } from '../graph/loop';
import { checkSignal } from '../support/abort';
import { native } from '../support/addon';
import type { RawStep } from '../support/boundary';
import * as check from '../support/check';
import { noConstructor, guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { checkFilter, checkGraph, findNode, owned } from './probes';
import { decodeHeaders, type TracedHeader } from './trace-headers';

const MOST_TRACED = 1000;
const POLL_MS = 5;

/** Options of `trace`. */
export interface TraceOptions {
  /** In the language of tcpdump. Default: every packet. */
  filter?: string;
  /** Up to 1000. Default 10. */
  count?: number;
  /** Picks packets as they leave this node, and not the graph's sources. */
  node?: string;
  /** Aborting it rejects with its reason. */
  signal?: AbortSignal;
}

/** What a node did with a packet. */
export type TraceOutcome =
  | { outcome: 'passed'; edge: string; to: string }
  | { outcome: 'dropped'; reason: string }
  | { outcome: 'sent'; port: number }
  | { outcome: 'handedOver'; toLcore: number }
  | { outcome: 'received' | 'held' | 'enqueued' | 'toLinux' | 'fragmented' | 'merged' };

/** One node's handling of a traced packet. */
export type TraceStep = TraceOutcome & {
  /** The node's name. */
  node: string;
  /** An index into the `cpus` of `start`. */
  lcore: number;
  /** Since the first step. Tracing itself takes much of this. */
  micros: number;
  /** The packet's bytes as it left the node. */
  length: number;
  /** Its headers as it left the node. */
  headers: TracedHeader[];
  /** Its first 256 bytes, in hexadecimal. */
  hex: string;
};

/** One packet's way through a graph. */
export interface TracedPacket {
  /** From 1, in the order that the packets were picked. */
  number: number;
  /** One for each node that it met, in order. */
  steps: TraceStep[];
}

interface TracePlan {
  graph: Graph;
  count: number;
  ended(): boolean;
  signal: AbortSignal | undefined;
}

function outcomeOf(step: RawStep, graph: Graph): TraceOutcome {
  const outcome = step.fate;
  if (outcome === 'edge') return { outcome: 'passed', edge: step.label, to: step.target };
  if (outcome === 'sent') return { outcome, port: step.detail };
  if (outcome === 'handedOver') return { outcome, toLcore: step.detail };
  if (outcome !== 'dropped') return { outcome };
  if (step.reason !== 'requested') return { outcome, reason: step.reason };
  const node = topologyOf(graph).find(({ name }) => name === step.node);
  return { outcome, reason: node?.dropReason ?? step.node };
}

function toStep(step: RawStep, graph: Graph): TraceStep {
  const { node, lcore, micros, length, bytes } = step;
  const seen = { length, headers: decodeHeaders(bytes), hex: bytes.toString('hex') };
  return { node, lcore, micros, ...outcomeOf(step, graph), ...seen };
}

/** Gives each packet once the graph is done with it. Leaving a `for await` loop stops it. */
export class Trace implements AsyncIterable<TracedPacket>, Disposable {
  readonly #handle: Handle<'Trace'>;
  readonly #plan: TracePlan;
  readonly #waiting: TracedPacket[] = [];
  readonly #stop = (): void => this.stop();
  #left: number;

  static {
    guardClass(this, (object) => #plan in object);
  }

  /** @internal */
  constructor(key: symbol, handle: Handle<'Trace'>, plan: TracePlan) {
    if (key !== INTERNAL) throw noConstructor('Trace', 'use await trace()');
    this.#handle = handle;
    this.#plan = plan;
    this.#left = plan.count;
    handle.belongsTo(this, { settle: this.#stop });
    plan.signal?.addEventListener('abort', this.#stop);
  }

  /** Picks no more. Packets still on their way come with the steps that they have so far. */
  stop(): void {
    if (this.#handle.closed) return;
    this.#take(true);
    this.#handle.close();
    this.#plan.signal?.removeEventListener('abort', this.#stop);
  }

  /** Whether it has stopped picking. Packets may still wait to be read. */
  get closed(): boolean {
    return this.#handle.closed;
  }

  /** Another name for `stop`. */
  close(): void {
    this.stop();
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.stop();
  }

  /** The traced packets, until `count` have come, it is stopped or the graph stops. */
  async *[Symbol.asyncIterator](): AsyncGenerator<TracedPacket, void> {
    try {
      for (;;) {
        this.#plan.signal?.throwIfAborted();
        if (!this.#handle.closed) this.#take(false);
        if (this.#left === 0 || this.#plan.ended()) this.stop();
        const next = this.#waiting.shift();
        if (next) yield next;
        else if (this.#handle.closed) return;
        else await sleep(POLL_MS);
      }
    } finally {
      this.stop();
    }
  }

  #take(all: boolean): void {
    for (const { number, steps } of native().traceTake(this.#handle.use('trace'), all)) {
      this.#left--;
      this.#waiting.push({
        number,
        steps: Array.from(steps, (step) => toStep(step, this.#plan.graph)),
      });
    }
  }
}

/**
 * Follows the next packets that match through every node of a running graph. It resolves when the
 * lcores are looking, and ends early if the graph stops.
 */
export async function trace(graph: Graph | Loop, options: TraceOptions = {}): Promise<Trace> {
  const traced = checkGraph('graph', graph);
  const given = check.options('options', options, ['filter', 'count', 'node', 'signal']);
  const filter = checkFilter(given.filter);
  const count = check.integer('count', given.count ?? 10, 1, MOST_TRACED);
  const from = given.node === undefined ? undefined : findNode(traced, given.node).name;
  const signal = checkSignal(given.signal);
  signal?.throwIfAborted();

  const { handle, ended } = currentRun(traced, 'trace');
  const session = Session.require('trace');
  const plan = { graph: traced, count, ended, signal };
  const starting = native().traceStart(handle, filter, count, from);
  return owned(
    session,
    starting.then((opened) => new Trace(INTERNAL, new Handle(opened, 'the trace'), plan)),
  );
}
