import { blameNode } from '../eal/blame-node';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { native } from '../support/addon';
import { MempoolLimit } from '../support/boundary';
import * as check from '../support/check';
import { guardClass, keepToThread } from '../support/guard';
import { INTERNAL } from '../support/internal';

export const DEFAULT_DATA_ROOM = 2048;
export const MAX_DATA_ROOM: number = MempoolLimit.dataRoom;

/** Options of `new Mempool`. */
export interface MempoolOptions {
  /** The number of mbufs. The constructor takes it without `size`. */
  capacity?: number;
  /** The older name of `capacity`, which `port.poolNeeds()` gives. */
  size: number;
  /** Bytes of packet that one mbuf holds, after its headroom. Default 2048. */
  dataRoom?: number;
  /** Mbufs that each lcore keeps at hand. Default 256, or an eighth of a small pool. */
  cacheSize?: number;
  /** The NUMA node. Default: any. */
  socket?: number;
  /** Shown in errors. */
  name?: string;
}

/** The options of a pool that grows, each with how many of its mbufs are meant for Tx rings. */
const growing = new WeakMap<object, number>();

/** @internal A pool that grows on demand, by as much as the ports' Tx rings hold beyond `forTxRings`. */
export function growingPool(options: MempoolOptions, forTxRings: number): Mempool {
  growing.set(options, forTxRings);
  return new Mempool(options);
}

/** A pool of packet buffers (`rte_pktmbuf_pool_create`). */
export class Mempool implements Disposable {
  /** Shown in errors and snapshots. */
  readonly name: string;
  /** @deprecated Use `capacity`. */
  readonly size: number;
  /** Bytes of packet that one mbuf holds, after its headroom. */
  readonly dataRoom: number;
  /** Mbufs that each lcore keeps at hand. */
  readonly cacheSize: number;
  /** @internal */
  readonly [INTERNAL]: Handle<'Mempool'>;
  #capacity: number;

  static {
    guardClass(this, (object) => #capacity in object);
    keepToThread(this, "it as the script's `pool`");
  }

  /** `capacity` is the number of mbufs. */
  constructor(options: Omit<MempoolOptions, 'size'> & { capacity: number });
  /** Takes what `port.poolNeeds()` gives, whose `size` is the capacity. */
  constructor(options: MempoolOptions);
  constructor(options: unknown) {
    const given = check.options('options', options, [
      'capacity',
      'size',
      'dataRoom',
      'cacheSize',
      'socket',
      'name',
    ]);
    const key = check.spelling(given, 'capacity', 'size');
    const size = check.integer(
      given[key] === undefined ? 'capacity or size' : key,
      given[key],
      1,
      MempoolLimit.mbufs,
    );
    const dataRoom = check.integer(
      'dataRoom',
      given.dataRoom ?? DEFAULT_DATA_ROOM,
      64,
      MAX_DATA_ROOM,
    );
    const cacheSize = check.integer(
      'cacheSize',
      given.cacheSize ?? Math.min(256, size >> 3),
      0,
      Math.min(512, Math.floor(size / 1.5)),
    );
    const socket = check.optional(check.integer, 'socket', given.socket, 0, 31);
    this.name = check.string('name', given.name ?? 'unnamed');
    this.size = this.#capacity = size;
    this.dataRoom = dataRoom;
    this.cacheSize = cacheSize;

    Session.require('new Mempool');
    const label = `pool ${check.show(this.name)}`;
    const forTxRings = growing.get(options as object);
    if (forTxRings !== undefined) Object.defineProperty(this, 'size', { get: () => this.capacity });
    const config = { label, size, dataRoom, cacheSize, socket, forTxRings };
    try {
      this[INTERNAL] = new Handle(native().mempoolCreate(config)).belongsTo(this);
    } catch (error) {
      blameNode(error, [socket]);
    }
  }

  /** The number of mbufs. A pool that a port or a graph made for itself may grow. */
  get capacity(): number {
    if (!this.closed) this.#capacity = native().mempoolCapacity(this[INTERNAL].id);
    return this.#capacity;
  }

  /** Free mbufs, those in lcores' caches included (`rte_mempool_avail_count`). */
  get available(): number {
    return native().mempoolAvailable(this[INTERNAL].use('available'));
  }

  /** Mbufs held by a port or in flight. Approximate while lcores run. */
  get inUse(): number {
    const { available } = this;
    return this.capacity - available;
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this[INTERNAL].closed;
  }

  /** Throws EBUSY while a port or a running graph draws from the pool. */
  close(): void {
    this[INTERNAL].close();
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }
}
