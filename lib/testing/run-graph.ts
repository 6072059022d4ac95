import { Session } from '../eal/session';
import type { Port } from '../ethdev/port';
import type { NodeDefinition } from '../graph/definition';
import type { Fault, ScriptMessage } from '../graph/events';
import { Graph, type GraphStartOptions } from '../graph/graph';
import type { Drops, NodeStats } from '../graph/stats';
import type { Packet } from '../packet/packet';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { INTERNAL } from '../support/internal';
import { checkTimeout, pause } from './clock';
import { checkFrames, checkLength, type FrameInput } from './frames';
import { arrive, checkLinked, receiveAll } from './link';
import { Outlets, runs } from './outlets';
import { recordedFrames } from './recorder';
import { Rig } from './rig';
import { settle } from './settle';

/** A multiple of the usual bursts, and well within a link's queue and a port's pool. */
const BATCH = 512;
/** Under jest's 5 seconds, so that this error is the one that shows. */
const TIMEOUT_MS = 4000;

/** A frame, or a frame and the linked port that it arrives on. */
export type GraphInput = FrameInput | { readonly data: Uint8Array | Packet; readonly port: Port };

/** Options of `runGraph` and `runNode`. */
export interface RunOptions {
  /** The linked port that packets arrive on. Default: the graph's first, or for a node a new one. */
  port?: Port;
  /** Milliseconds that each 512 packets may take. Default 4000. */
  timeout?: number;
  /** As for `graph.start`. With several lcores, the order holds only within each. */
  cpus?: GraphStartOptions['cpus'];
}

/** What `runGraph` gives. */
export interface GraphResult<Name extends string = string> {
  /** What reached each node that has no edge, such as `drop` and `tx`, in order. */
  out: Partial<Record<Name, Buffer[]>>;
  /** What each linked port sent, in order. */
  sent: Map<Port, Buffer[]>;
  /** Dropped packets, by reason. */
  dropped: Drops;
  /** Each node's counters. */
  nodes: Record<Name, Pick<NodeStats, 'packets' | 'dropped' | 'counters'>>;
  /** The graph's `fault` events, in order. */
  faults: Fault[];
  /** What scripts posted, in order. */
  messages: ScriptMessage[];
}

export interface Arrival {
  data: Uint8Array;
  port: Port | undefined;
}

export function checkArrivals(packets: unknown): Arrival[] {
  return checkFrames(packets, (data, { port }, name) => ({
    data: checkLength(name, data),
    port: check.optional(checkLinked, `${name}.port`, port),
  }));
}

export function checkRunOptions(options: RunOptions): RunOptions & { timeout: number } {
  const { port, timeout = TIMEOUT_MS } = check.options('options', options, [
    'port',
    'timeout',
    'cpus',
  ]);
  return {
    port: check.optional(checkLinked, 'port', port),
    timeout: checkTimeout(timeout),
    cpus: options.cpus,
  };
}

/** Stretches of packets for one port. Each comes to rest before the next, which keeps the order. */
function batchesOf(arrivals: Arrival[], rig: Rig, usual?: Port): [Port, Uint8Array[]][] {
  const batches: [Port, Uint8Array[]][] = [];
  const [first] = rig.polled.keys();
  for (const { data, port = usual ?? first } of arrivals) {
    const last = batches.at(-1);
    if (last && last[0] === port && last[1].length < BATCH) {
      last[1].push(data);
      continue;
    }
    if (!port || !rig.polled.has(port)) {
      const which = port ? `that polls ${port[INTERNAL].label}` : 'for them';
      throw new TypeError(`packets cannot arrive: the graph has no rx node ${which}`);
    }
    batches.push([checkLinked('the port that packets arrive on', port), [data]]);
  }
  return batches;
}

function lostLcoreError({ kind, node, error }: Fault): DpdkError {
  const where = node === undefined ? '' : ` in node ${check.show(node)}`;
  const reason = `an lcore ${kind}${where}: ${(error as DpdkError).reason ?? error.message}`;
  const failure =
    kind === 'stalled'
      ? new DpdkError('ETIMEDOUT', 'run', reason, 'look for an endless loop, or raise timeout')
      : new DpdkError('ECANCELED', 'run', reason, "see this error's cause");
  return Object.assign(failure, { cause: error });
}

/** Within a turn of `runs`. */
export async function execute(
  rig: Rig,
  arrivals: Arrival[],
  { port: usual, timeout, cpus }: RunOptions & { timeout: number },
): Promise<GraphResult> {
  const graph = new Graph(rig.definition);
  const recorded = new Map([...rig.ends.keys()].map((name) => [name, [] as unknown[]]));
  const [faults, messages] = [[] as Fault[], [] as ScriptMessage[]];
  graph.on('fault', (fault) => faults.push(fault));
  graph.on('message', (message) => {
    const chunks = recorded.get(message.node);
    if (chunks) chunks.push(message.data);
    else messages.push(message);
  });

  const outlets = new Outlets(rig.polled);
  const settling = { timeout, generated: rig.generated, meanwhile: () => outlets.gather() };
  let failure: Error | undefined;
  let lastFed: Port | undefined;
  try {
    await graph.start({ cpus, stallTimeout: timeout });
    const batches = batchesOf(arrivals, rig, usual);
    await settle(graph, settling);
    for (const [port, frames] of batches) {
      while (frames.length > 0 && graph.running) {
        lastFed = port;
        frames.splice(0, arrive(port, rig.polled.get(port) ?? 0, frames));
        await settle(graph, settling);
      }
    }
    if (!graph.running) failure = new DpdkError('ECANCELED', 'run', 'the Eal closed', 'await runs');
  } catch (error) {
    failure = error as Error;
  }
  await graph.close();
  // The fault of a lost lcore follows the stop, and says more than its effects do.
  await pause();
  const lost = faults.find(({ kind }) => kind === 'stalled' || kind === 'died');
  if (lost) failure = lostLcoreError(lost);
  if (failure) {
    // Or the next run would get the rest of the batch.
    if (lastFed?.started && Session.current?.closing === false)
      receiveAll(lastFed, () => undefined);
    throw failure;
  }

  const stats = graph.stats();
  const nodes = rig.names.map((name) => {
    const { packets, dropped, counters } = stats.nodes[name] as NodeStats;
    return [name, { packets, dropped, counters }] as const;
  });
  const framesAt = (name: string): Buffer[] | undefined =>
    recorded.get(name)?.flatMap((chunk) => [...recordedFrames(chunk)]);
  return {
    out: Object.fromEntries([...rig.ends].map(([name, end]) => [end, framesAt(name)])),
    sent: outlets.gather(),
    dropped: stats.dropped,
    nodes: Object.fromEntries(nodes),
    faults,
    messages,
  };
}

/** Starts a graph, makes the packets arrive in order, waits until it is at rest, and stops it. */
export async function runGraph<Name extends string>(
  nodes: Readonly<Record<Name, NodeDefinition<NoInfer<Name>>>>,
  packets: Iterable<GraphInput> = [],
  options: RunOptions = {},
): Promise<GraphResult<Name>> {
  const [rig, arrivals, given] = [new Rig(nodes), checkArrivals(packets), checkRunOptions(options)];
  return runs.run(() => execute(rig, arrivals, given));
}
