import { Readable } from 'node:stream';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { Port } from '../ethdev/port';
import { FRAME_OVERHEAD } from '../ethdev/port-plan';
import { currentRun, type Graph } from '../graph/graph';
import type { Loop } from '../graph/loop';
import { DEFAULT_DATA_ROOM } from '../mbuf/mempool';
import { native } from '../support/addon';
import type { CaptureSettings, Opened } from '../support/boundary';
import * as check from '../support/check';
import { printable } from '../support/errors';
import { noConstructor, guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { closingBlock, openingBlocks } from './capture-blocks';
import { closeStream } from './close-stream';
import { checkFilter, checkGraph, findNode, owned } from './probes';

const POLL_MS = 2;
const CHUNK = 256 * 1024;
/** DPDK puts back, beyond the snap length, up to two VLAN tags that a NIC took off. */
const TAGS = 8;

/** The place in a graph that `capture` copies packets from. */
export interface GraphEdge {
  /** It must be running. */
  graph: Graph | Loop;
  /** The name of the node that the packets leave. */
  node: string;
  /** Its label. Default: all the node's edges. */
  edge?: string;
}

/** Options of `capture`. */
export interface CaptureOptions {
  /** In the language of tcpdump. Default: every packet. */
  filter?: string;
  /** Ends the capture after this many. */
  count?: number;
  /** For a port. Default `'both'`. */
  direction?: 'rx' | 'tx' | 'both';
  /** The most bytes kept of a packet. Default: what the largest MTU allows, and at least 2048. */
  snapLength?: number;
}

/** What `capture.stats()` gives. */
export interface CaptureStats {
  /** Packets that were copied into the stream. */
  captured: number;
  /** Copies that found no room, as the reader was too slow. The packets themselves went on. */
  lost: number;
}

interface Source {
  name: string;
  start(settings: CaptureSettings): Promise<Opened<'Capture'>>;
  ended(): boolean;
}

function portSource(port: Port, direction: unknown): Source {
  const way = check.oneOf('direction', direction ?? 'both', ['rx', 'tx', 'both']);
  const id = port[INTERNAL].use('capture');
  return {
    name: port.name,
    start: (settings) => native().capturePort(id, way !== 'tx', way !== 'rx', settings),
    ended: () => port.closed,
  };
}

function edgeSource(from: unknown, direction: unknown): Source {
  if (typeof from !== 'object' || from === null || !('graph' in from)) {
    throw check.wrongType('from', 'a Port or { graph, node, edge }', from);
  }
  const given = check.options('from', from, ['graph', 'node', 'edge']);
  const graph = checkGraph('from.graph', given.graph);
  const { name: node, edges } = findNode(graph, given.node);
  if (edges.length === 0) {
    throw check.outOfRange('node', 'one with edges, such as the node before it', node);
  }
  const labels = edges.map(([label]) => label);
  const edge = given.edge === undefined ? undefined : check.oneOf('edge', given.edge, labels);
  if (direction !== undefined)
    throw check.wrongType('direction', 'left out for an edge', direction);
  const run = currentRun(graph, 'capture');
  return {
    name: [graph.name, node, ...(edge ? [edge] : [])].join(':'),
    start: (settings) => native().captureEdge(run.handle, node, edge, settings),
    ended: run.ended,
  };
}

/** @internal Lets the process end while the capture runs. */
export let unrefCapture: (capture: Capture) => void;

/** A stream of pcapng. It ends at its `count`, on `stop()`, or when its port closes or graph stops. */
export class Capture extends Readable {
  readonly #handle: Handle<'Capture'>;
  readonly #timer: NodeJS.Timeout;
  #wanted = false;
  #stopped: Promise<void> | undefined;
  #stats: CaptureStats = { captured: 0, lost: 0 };

  static {
    guardClass(this, (object) => #handle in object, ['stop', 'close']);
    unrefCapture = (capture) => void capture.#timer.unref();
  }

  /** @internal */
  constructor(key: symbol, handle: Handle<'Capture'>, isOver: (stats: CaptureStats) => boolean) {
    super({ highWaterMark: CHUNK });
    if (key !== INTERNAL) throw noConstructor('Capture', 'use await capture()');
    this.#handle = handle;
    handle.belongsTo(this, { settle: () => this.stop() });
    this.#timer = setInterval(() => {
      if (isOver(this.stats())) void this.stop();
      else if (this.#wanted) this.#pull();
    }, POLL_MS);
  }

  /** The counts so far. They stay readable after the end. */
  stats(): CaptureStats {
    if (!this.#handle.closed) this.#stats = native().captureStats(this.#handle.use('stats'));
    return { ...this.#stats };
  }

  /** Takes no more packets. The stream ends after those that it has. */
  stop(): Promise<void> {
    return (this.#stopped ??= this.#stop());
  }

  /** Stops, and discards what has not been read. To keep that, use `stop`. */
  close(): Promise<void> {
    return closeStream(this);
  }

  /** Closes it at the end of `await using`. */
  override [Symbol.asyncDispose](): Promise<void> {
    // A stream's own rejects when it is called again.
    return this.close();
  }

  /** @internal */
  override _read(): void {
    this.#wanted = true;
    // Never at once, or a reader that keeps up would keep the event loop for itself.
    setImmediate(() => this.#wanted && this.#pull());
  }

  /** @internal */
  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.stop().then(() => done(error), done);
  }

  #pull(): boolean {
    if (this.#handle.closed || this.destroyed) return false;
    const blocks = native().captureRead(this.#handle.use('read'), CHUNK);
    if (blocks.length === 0) return false;
    this.#wanted = false;
    this.push(blocks);
    return true;
  }

  async #stop(): Promise<void> {
    clearInterval(this.#timer);
    await native().captureStop(this.#handle.use('stop'));
    const { lost } = this.stats();
    try {
      while (this.#pull());
    } finally {
      this.#handle.close();
    }
    if (this.destroyed) return;
    this.push(closingBlock(lost));
    this.push(null);
  }
}

/** Copies the packets of a port, or of a graph's edge, without ever holding them up. */
export async function capture(
  from: Port | GraphEdge,
  options: CaptureOptions = {},
): Promise<Capture> {
  const given = check.options('options', options, ['filter', 'count', 'direction', 'snapLength']);
  const source =
    from instanceof Port
      ? portSource(check.instance('from', from, Port), given.direction)
      : edgeSource(from, given.direction);
  const filter = checkFilter(given.filter);
  const count = check.integer(
    'count',
    given.count ?? Number.MAX_SAFE_INTEGER,
    1,
    Number.MAX_SAFE_INTEGER,
  );
  const session = Session.require('capture');
  const frames = session.all(Port).map((port) => port.mtu + FRAME_OVERHEAD);
  const longest = Math.min(Math.max(DEFAULT_DATA_ROOM, ...frames), 65535);
  const snapLength = check.integer('snapLength', given.snapLength ?? longest, 14, 65535);

  const starting = source.start({ filter, count, snapLength }).then((opened) => {
    const isOver = ({ captured }: CaptureStats): boolean => captured >= count || source.ended();
    const made = new Capture(INTERNAL, new Handle(opened, 'the capture'), isOver);
    made.push(openingBlocks(printable(source.name), snapLength + TAGS, filter));
    return made;
  });
  return owned(session, starting);
}
