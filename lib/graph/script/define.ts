// What the author of a script module sees.
import type { HashBulkOptions, Hash, HashValues } from '../../hash/hash';
import type { Edge, Packet } from '../../packet/packet';

/** A number that shows in `stats().nodes[name].counters`. */
export interface Counter {
  /** Adds `amount`, by default 1. */
  add(amount?: number): void;
}

/** A value that travels with each mbuf (`rte_mbuf_dynfield_register`, `rte_mbuf_dynflag_register`). */
export interface MbufField<Value> {
  /** Reads the packet's value. */
  get(packet: Packet): Value;
  /** Writes the packet's value. */
  set(packet: Packet, value: Value): void;
}

/** Options of `burst.lookup`. */
export interface BurstLookupOptions extends HashBulkOptions {
  /** Receives the keys, side by side. A packet that has none gets zeros. */
  keys?: Uint8Array;
}

/** The packets of one call. */
export interface Burst {
  /** The number of packets. */
  readonly length: number;
  /** Moves the cursor to a packet, and returns it. All bursts share one cursor. */
  at(index: number): Packet;
  /** As `hash.lookupBulk`, with each packet's `fiveTuple` as its key. One that has none misses. */
  lookup<Value extends number | Uint8Array>(
    hash: Hash<Value>,
    values: HashValues<Value> | undefined,
    options?: BurstLookupOptions,
  ): number;
  /** Chooses this edge for every packet; a later `packet.send()` overrides it. */
  sendAll(edge: Edge): void;
}

/** What the `setup` of both nodes and loops is given. */
export interface ScriptContext<
  Options = Record<string, unknown>,
  CounterName extends string = never,
> {
  /** This lcore's own copy. */
  readonly options: Options;
  /** One for each name in the module's `counters`. */
  readonly counters: Readonly<Record<CounterName, Counter>>;
  /** An index into the `cpus` of `start`. */
  readonly lcore: number;
  /** The number of lcores that the graph runs on. */
  readonly lcoreCount: number;
  /** A new packet of zeros, or undefined when there is no mbuf. Only while handling packets. */
  readonly allocate: (length: number) => Packet | undefined;
  /** Raises `message` on the main thread. Returns false, sending nothing, while too many wait. */
  readonly post: (data: unknown) => boolean;
  /** An unsigned field of 1, 2, 4 or 8 bytes. It keeps whatever the mbuf's last user left. */
  readonly field: {
    (name: string, size: 1 | 2 | 4): MbufField<number>;
    (name: string, size: 8): MbufField<bigint>;
  };
  /** A flag, which is clear in new packets and in those that any port but net_ring receives. */
  readonly flag: (name: string) => MbufField<boolean>;
}

/** What a node's `setup` is given. */
export interface NodeContext<
  EdgeName extends string = string,
  Options = Record<string, unknown>,
  CounterName extends string = never,
> extends ScriptContext<Options, CounterName> {
  /** What a handler returns to choose each of the module's edges. */
  readonly edges: Readonly<Record<EdgeName, Edge>>;
}

/** Takes one packet, and returns the edge that it leaves by. */
export type PacketHandler = (packet: Packet) => Edge;

/** The handlers that any script may have beside the one for packets. */
export interface Lifecycle {
  /** Takes what the main thread posts. It runs between walks. */
  message?(data: unknown): void;
  /** Runs when the graph stops, or an update replaces the node. */
  teardown?(): void | Promise<void>;
}

/** What a node's `setup` may return: a handler for each packet, each burst or each walk. */
export type NodeHandlers = Lifecycle &
  (
    | { /** Called for each packet. */ packet: PacketHandler }
    | { /** Called for each burst. */ burst(burst: Burst): void }
    | { /** For a source: called on every walk. */ poll(): void }
  );

interface Module<Given, Options, CounterName extends string> {
  /** Up to 32 names. */
  readonly counters?: readonly CounterName[];
  /** Checks the options, fills in defaults, and gives them their type. */
  options?(given: Given): Options;
}

/** The default export of a module for `nodes.script`. */
export interface NodeModule<
  EdgeName extends string = string,
  Given = Record<string, unknown>,
  Options = Given,
  CounterName extends string = never,
> extends Module<Given, Options, CounterName> {
  /** The names of its edges, each of which `next` leads to a node. */
  readonly edges: readonly EdgeName[];
  /** Runs once on each lcore. What it closes over is that lcore's state. */
  setup(
    context: NodeContext<NoInfer<EdgeName>, NoInfer<Options>, NoInfer<CounterName>>,
  ): PacketHandler | NodeHandlers | Promise<PacketHandler | NodeHandlers>;
}

/** An Rx queue that one lcore of a loop owns. */
export interface LoopRxQueue {
  /** The port's id. */
  readonly port: number;
  /** The queue's number on its port. */
  readonly queue: number;
  /** Receives up to `max` (default 32, at most 256) packets (`rte_eth_rx_burst`), in place of the last burst. */
  rxBurst(max?: number): Omit<Burst, 'sendAll'>;
}

/** A Tx queue that one lcore of a loop owns. */
export interface LoopTxQueue {
  /** The port's id. */
  readonly port: number;
  /** Holds a packet for the next `txBurst`, or else for the end of the turn. */
  add(packet: Packet): void;
  /** Sends what was added, and the rest of `burst`. Returns how many the port took. */
  txBurst(burst?: Omit<Burst, 'sendAll'>): number;
}

/** What a loop's `setup` is given. */
export interface LoopContext<
  Options = Record<string, unknown>,
  CounterName extends string = never,
> extends ScriptContext<Options, CounterName> {
  /** This lcore's share of the Rx queues. */
  readonly rx: readonly LoopRxQueue[];
  /** A queue for each of the loop's `tx` ports, in their order. */
  readonly tx: readonly LoopTxQueue[];
}

/** What a loop's `setup` returns: one turn, alone or as `poll`. */
export type LoopHandlers = (() => void) | (Lifecycle & { poll(): void });

/** The default export of a module for `new Loop`. */
export interface LoopModule<
  Given = Record<string, unknown>,
  Options = Given,
  CounterName extends string = never,
> extends Module<Given, Options, CounterName> {
  /** Runs once on each lcore, and returns one turn of the loop. */
  setup(
    context: LoopContext<NoInfer<Options>, NoInfer<CounterName>>,
  ): LoopHandlers | Promise<LoopHandlers>;
}

/** Types the default export of a module for `nodes.script()`. */
export function defineNode<
  const EdgeName extends string,
  Given = Record<string, unknown>,
  Options = Given,
  const CounterName extends string = never,
>(
  module: NodeModule<EdgeName, Given, Options, CounterName>,
): NodeModule<EdgeName, Given, Options, CounterName> {
  return module;
}

/** Types the default export of a module for `new Loop()`. */
export function defineLoop<
  Given = Record<string, unknown>,
  Options = Given,
  const CounterName extends string = never,
>(module: LoopModule<Given, Options, CounterName>): LoopModule<Given, Options, CounterName> {
  return module;
}
