// The flows, which all threads share: lcores open and use them, and the main thread ends them.
import { randomInt } from 'node:crypto';
import { addressBytes, Hash, IpProtocol, type PredictableRss } from 'node-dpdk';

/** A flow's number is its public port, plus 65536 for TCP. */
export const FLOW_NUMBERS = 2 * 65536;
export const publicPortOf = (flow: number): number => flow & 0xffff;

/** The size of a 5-tuple key, and offsets in it. RSS hashes what comes before the protocol. */
export const KEY_SIZE = 16;
const [SRC, DST, SRC_PORT, DST_PORT, PROTOCOL] = [0, 4, 8, 10, 12];

/** A flow's record is its outbound key and then these. Only its own lcore writes to it. */
export const Field = { host: SRC, hostPort: SRC_PORT, hostMac: 16, lcore: 22, tcp: 23 } as const;
export const RECORD_SIZE = 24;

/** A port is `held` while its flow is being opened, and again until no lcore can be using it. */
const State = { free: 0, held: 1, live: 2 } as const;
/** Bounds what a packet can cost when the ports run out. */
const ATTEMPTS = 128;
export const [TABLE_FULL, NO_PORT] = [-1, -2];

export interface Limits {
  maxFlows: number;
  firstPort: number;
  lastPort: number;
}

/** In a script's options, this arrives on each lcore with the same objects and memory behind it. */
export interface FlowTable extends Limits {
  /** From the key of either direction to the flow's number. */
  hash: Hash;
  rss: PredictableRss<'publicPort'>;
  publicAddress: Uint8Array;
  /** One element: the flows that are held or live. */
  count: Int32Array;
  states: Uint8Array;
  /** The sweeps that each flow has left. */
  lives: Int32Array;
  records: DataView;
}

export function createFlowTable(rss: FlowTable['rss'], address: string, limits: Limits): FlowTable {
  return {
    ...limits,
    // Hosts choose the keys, and a CRC's collisions are the same under any seed.
    hash: new Hash({
      capacity: 2 * limits.maxFlows,
      keySize: KEY_SIZE,
      hashFunction: 'jhash',
      seed: randomInt(2 ** 32),
    }),
    rss,
    publicAddress: addressBytes(address),
    count: new Int32Array(new SharedArrayBuffer(4)),
    states: new Uint8Array(new SharedArrayBuffer(FLOW_NUMBERS)),
    lives: new Int32Array(new SharedArrayBuffer(4 * FLOW_NUMBERS)),
    records: new DataView(new SharedArrayBuffer(RECORD_SIZE * FLOW_NUMBERS)),
  };
}

/** One thread's way into the table. */
export class Flows {
  constructor(readonly table: FlowTable) {}

  /** Returns the new flow, whose replies RSS will send where it sends `rssHash`, or why not. */
  open(key: Buffer, rssHash: number, life: number): number {
    const { hash, count, maxFlows, states } = this.table;
    const hasRoom = Atomics.add(count, 0, 1) < maxFlows;
    const flow = hasRoom ? this.#holdPort(key, rssHash) : TABLE_FULL;
    if (flow < 0) {
      Atomics.sub(count, 0, 1);
      return flow;
    }
    this.#record(flow).fill(0).set(key);
    this.refresh(flow, life);
    hash.set(this.#replyKey(key, publicPortOf(flow)), flow).set(key, flow);
    Atomics.store(states, flow, State.live);
    return flow;
  }

  refresh(flow: number, life: number): void {
    Atomics.store(this.table.lives, flow, life);
  }

  /** Takes one sweep off a live flow, and returns whether that was its last. */
  age(flow: number): boolean {
    const { states, lives } = this.table;
    return Atomics.load(states, flow) === State.live && Atomics.sub(lives, flow, 1) <= 1;
  }

  /** No later lookup finds the flow, but an lcore may have just done so. */
  unlink(flow: number): void {
    const { hash, states } = this.table;
    const key = this.#record(flow).subarray(0, KEY_SIZE);
    Atomics.store(states, flow, State.held);
    hash.delete(key);
    hash.delete(this.#replyKey(key, publicPortOf(flow)));
  }

  /** Lets another flow have the port and the record. */
  release(flow: number): void {
    Atomics.store(this.table.states, flow, State.free);
    Atomics.sub(this.table.count, 0, 1);
  }

  #holdPort(key: Buffer, rssHash: number): number {
    const { rss, states, firstPort, lastPort } = this.table;
    const base = key[PROTOCOL] === IpProtocol.tcp ? 65536 : 0;
    // The other lcore may want the same port, so one atomic step both tests and takes it.
    const accept = (tuple: Buffer): boolean =>
      Atomics.compareExchange(
        states,
        base + tuple.readUInt16BE(DST_PORT),
        State.free,
        State.held,
      ) === State.free;
    // A random start makes ports hard to guess.
    const tuple = this.#replyKey(key, randomInt(firstPort, lastPort + 1)).subarray(0, PROTOCOL);
    const search = { accept, attempts: ATTEMPTS, min: firstPort, max: lastPort };
    const found = rss.adjust('publicPort', tuple, rssHash, search);
    return found ? base + found.readUInt16BE(DST_PORT) : NO_PORT;
  }

  #replyKey(key: Buffer, publicPort: number): Buffer {
    const reply = Buffer.from(key);
    key.copy(reply, SRC, DST, DST + 4);
    key.copy(reply, SRC_PORT, DST_PORT, DST_PORT + 2);
    reply.set(this.table.publicAddress, DST);
    reply.writeUInt16BE(publicPort, DST_PORT);
    return reply;
  }

  #record(flow: number): Buffer {
    return Buffer.from(this.table.records.buffer, flow * RECORD_SIZE, RECORD_SIZE);
  }
}
