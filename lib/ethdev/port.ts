import { EventEmitter } from 'node:events';
import { blameNode } from '../eal/blame-node';
import { travelsAsData } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { closeAbandonedPools } from '../mbuf/implicit-pools';
import type { Mempool } from '../mbuf/mempool';
import { native } from '../support/addon';
import type { Id, Opened } from '../support/boundary';
import * as check from '../support/check';
import { blameDescriptors } from '../support/descriptors';
import { DpdkError } from '../support/errors';
import { guardClass, keepToThread, noConstructor } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { checkMac, formatMac } from '../support/mac';
import { TaskQueue } from '../support/task-queue';
import type { Device } from './device';
import { driverNamed } from './drivers/table';
import { LinkWatch } from './link-watch';
import { requireNoBond } from './membership';
import { givenPoolFor, ownPoolFor, refusedPools } from './own-pool';
import { LONGEST_TO_SEGMENT, planSend, softwareOffloads } from './offloads';
import {
  FRAME_OVERHEAD,
  largestMtu,
  planPort,
  planRss,
  poolNeeds,
  type PortPlan,
} from './port-plan';
import { Recovery } from './recovery';
import { RemovalWatch } from './removal-watch';
import type {
  Link,
  OffloadStats,
  PoolNeeds,
  PortConfig,
  PortEvents,
  PortInfo,
  PortOptions,
  PortStats,
  ReceivedFrame,
  ReceiveOptions,
  Rss,
  RssOptions,
  SendOptions,
} from './types';

/** @internal Called after any port has closed. */
export const portCloseListeners = new Set<() => void>();

/** @internal */
export let adoptPort: (opened: Opened<'Port'>, device: Device) => Port;
/** @internal */
export let deviceOf: (port: Port) => Device;
/** @internal Of its last start. */
export let planOf: (port: Port) => PortPlan | undefined;
type Surround = (change: () => Promise<void>, recovers?: boolean) => Promise<void>;
/** @internal Lets the port's flows take turns with its starts, stops, recoveries and close. */
export let surroundChanges: (port: Port, surround: Surround) => void;
/** @internal Resolves when the changes under way are over. */
export let portSettled: (port: Port) => Promise<void>;
/** @internal The queues of a port that is running, with no change under way. */
export let rxQueueCount: (port: Port) => number;

/** An Ethernet port. Get one from `eal.ports` or `eal.addDevice()`. */
export class Port extends EventEmitter<PortEvents> implements AsyncDisposable {
  /** DPDK's port id. */
  readonly id: number;
  /** The device's name or PCI address. */
  readonly name: string;
  /** What the driver can do. */
  readonly info: PortInfo;
  /** @internal */
  readonly [INTERNAL]: Handle<'Port'>;

  readonly #device: Device;
  readonly #tasks = new TaskQueue();
  readonly #linkWatch = new LinkWatch(
    () => (this.closed || this.#changing ? undefined : this.link()),
    (link) => this.emit('link', link),
  );
  readonly #removalWatch = new RemovalWatch(
    () => !this.recovering && native().portRemoved(this[INTERNAL].use('removed')),
    () => this.emit('removed'),
  );
  readonly #recovery: Recovery;
  #plan: PortPlan | undefined;
  #config: PortConfig | undefined;
  #ownPool: Mempool | undefined;
  #started = false;
  #surround: Surround = (change) => change();

  static {
    guardClass(this, (object) => #device in object, ['stop', 'close']);
    keepToThread(this, 'its id');
    adoptPort = (opened, device) => new Port(INTERNAL, opened, device);
    deviceOf = (port) => port.#device;
    planOf = (port) => port.#plan;
    surroundChanges = (port, surround) => void (port.#surround = surround);
    portSettled = (port) =>
      port.#tasks.busy ? port.#tasks.run(() => undefined) : Promise.resolve();
    rxQueueCount = (port) => port.#rxQueueCount();
  }

  protected constructor();
  /** @internal */
  protected constructor(key: symbol, opened: Opened<'Port'>, device: Device);
  protected constructor(key?: symbol, opened?: Opened<'Port'>, device?: Device) {
    super();
    if (key !== INTERNAL || !opened || !device)
      throw noConstructor('Port', 'get ports from eal.ports or eal.addDevice()');
    const { id, name, socket, ...info } = native().portInfo(opened.id);
    this.id = id;
    this.name = name;
    this.info = Object.freeze({
      ...info,
      checked: driverNamed(info.driver) !== undefined,
      maxMtu: Math.min(info.maxMtu, largestMtu(info.driver)),
      socket: socket < 0 ? undefined : socket,
      rxDescriptors: Object.freeze({ ...info.rxDescriptors }),
      txDescriptors: Object.freeze({ ...info.txDescriptors }),
      rxOffloads: Object.freeze([...info.rxOffloads]),
      txOffloads: Object.freeze([...info.txOffloads]),
      rssTypes: Object.freeze([...info.rssTypes]),
    });
    this[INTERNAL] = new Handle(opened).belongsTo(this, {
      settle: () => this.#surround(() => portSettled(this)),
    });
    this.#device = device;
    this.#recovery = new Recovery(this, {
      rss: () => this.#plan?.rss,
      run: (task) => this.#surround(() => this.#tasks.run(task), true),
      changed: () => this.#linkWatch.poll(),
    });
    // Route tables trust the id to name this port.
    Object.defineProperty(this, 'id', { writable: false, configurable: false });
    (this as EventEmitter).on('newListener', (event) => {
      if (event === 'link' && !this.closed) this.#linkWatch.start();
      if (event === 'removed' && !this.closed) this.#removalWatch.start();
    });
  }

  /** Whether it has started and not yet stopped. */
  get started(): boolean {
    return this.#started;
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this[INTERNAL].closed;
  }

  /** Whether the device has gone, as the `removed` event tells. */
  get removed(): boolean {
    return this.#removalWatch.removed;
  }

  /** Whether it is between a `recovering` event and the end of that recovery. */
  get recovering(): boolean {
    return this.#recovery.active;
  }

  get #changing(): boolean {
    return this.#tasks.busy && !this.#recovery.active;
  }

  /** Undefined until the port has been started. */
  get config(): PortConfig | undefined {
    return this.#config;
  }

  /** Its MAC address. */
  get mac(): string {
    return formatMac(native().portEgress(this[INTERNAL].use('mac')).mac);
  }

  /** The most bytes in a frame after its Ethernet header. */
  get mtu(): number {
    return native().portEgress(this[INTERNAL].use('mtu')).mtu;
  }

  /** Whether it receives frames for any MAC address. */
  get promiscuous(): boolean {
    return native().portPromiscuous(this[INTERNAL].use('promiscuous'));
  }

  /** The pool that `start(options)` would make for itself. */
  poolNeeds(options: PortOptions = {}): PoolNeeds {
    return poolNeeds(planPort(this.info, this.#device, options), this.#device);
  }

  /**
   * Configures the port and starts it (`rte_eth_dev_configure`, `rte_eth_dev_start`).
   * Without options a stopped port starts as it last did, and a running one is left alone.
   */
  async start(options?: PortOptions): Promise<void> {
    const wanted = options === undefined ? undefined : planPort(this.info, this.#device, options);
    await this.#change('start', async () => {
      const handle = this[INTERNAL].use('start');
      if (this.#started && !wanted) return;
      if (this.#started) {
        const reason = `${this[INTERNAL].label} is running`;
        throw new DpdkError('EALREADY', 'start', reason, 'await stop() before reconfiguring');
      }
      await this.#start(handle, wanted ?? this.#plan ?? planPort(this.info, this.#device, {}));
    });
  }

  async #start(handle: Id<'Port'>, plan: PortPlan): Promise<void> {
    const pool = plan.pool
      ? givenPoolFor(this, plan.pool)
      : ownPoolFor(this, this.#device, plan, this.#ownPool);
    const previous = this.#ownPool;
    try {
      const { rxDescriptors, txDescriptors, rxInterrupts } = await native()
        .portStart(handle, plan, pool[INTERNAL].use('start'))
        .catch(blameDescriptors)
        .catch((error: unknown) => blameNode(error, [this.info.socket]));
      this.#config = Object.freeze({
        rxQueues: plan.rxQueues,
        txQueues: plan.txQueues,
        rxDescriptors,
        txDescriptors,
        rxOffloads: Object.freeze([...plan.rxOffloads]),
        txOffloads: Object.freeze([...plan.txOffloads]),
        softwareOffloads: softwareOffloads(plan.txOffloads, this.info),
        rxInterrupts,
        pool,
      });
      // A script gets its pool as the numbers that describe it.
      travelsAsData(this.#config);
      this.#plan = plan;
      this.#ownPool = plan.pool ? undefined : pool;
      this.#started = true;
      refusedPools.delete(pool);
    } catch (error) {
      refusedPools.add(pool);
      throw error;
    } finally {
      closeAbandonedPools(
        ...[previous, pool].filter((p) => p !== this.#ownPool && p !== plan.pool),
      );
    }
  }

  /** Rejects with EBUSY while a graph has a queue of the port, and a node or route names it. */
  stop(): Promise<void> {
    return this.#change('stop', async () => {
      const handle = this[INTERNAL].use('stop');
      await this.#recalled(() => native().portStop(handle));
      this.#started = false;
    });
  }

  /** Stops the port and removes its device. Rejects with EBUSY while a graph or route uses it. */
  close(): Promise<void> {
    return this.#change('close', async () => {
      const close = (): Promise<void> =>
        native()
          .portStopToClose(this[INTERNAL].id)
          .then(() => this[INTERNAL].closeInBackground());
      if (!this.closed) await this.#recalled(close);
      this.#started = false;
      this.#linkWatch.stop();
      this.#removalWatch.stop();
      this.#device.removed?.();
      this.#recovery.portClosed();
      closeAbandonedPools(this.#ownPool);
      for (const listener of portCloseListeners) listener();
    });
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Runs a stop or close once the graphs have given back the Tx queues that they do not need. */
  async #recalled(change: () => Promise<void>): Promise<void> {
    const { id } = this[INTERNAL];
    try {
      await native().portRecall(id);
      await change();
    } finally {
      if (!this.closed) native().portEndRecall(id);
      if (!this.closed && native().portUnstopped(id)) this.#started = false;
    }
  }

  async #change(operation: string, task: () => Promise<void>): Promise<void> {
    requireNoBond(this, operation);
    this.#recovery.look();
    await this.#surround(() => this.#tasks.run(task));
    this.#linkWatch.poll();
  }

  #rxQueueCount(): number {
    this[INTERNAL].use('graph.start');
    if (this.#config && this.#started && !this.#changing) return this.#config.rxQueues;
    const reason = `${this[INTERNAL].label} is not started`;
    throw new DpdkError('ENETDOWN', 'graph.start', reason, 'await port.start() first');
  }

  /** Changes the MAC address, which must be unicast (`rte_eth_dev_default_mac_addr_set`). */
  setMac(mac: string): void {
    const bytes = checkMac('mac', mac);
    if ((bytes[0] ?? 0) & 1 || bytes.every((byte) => byte === 0)) {
      throw check.outOfRange('mac', 'a unicast address other than zero', mac);
    }
    native().portSetMac(this[INTERNAL].use('setMac'), bytes);
  }

  /** Turns promiscuous mode on or off (`rte_eth_promiscuous_enable`). */
  setPromiscuous(on: boolean): void {
    native().portSetPromiscuous(this[INTERNAL].use('setPromiscuous'), check.boolean('on', on));
  }

  /** Reads the hash settings and the redirection table back from the driver. */
  rss(): Rss {
    const { types, key, reta } = native().portRss(this[INTERNAL].use('rss'));
    return { types: [...types], key, reta: [...reta] };
  }

  /** Changes RSS on a running port. What is left out stays, and all of it survives a restart. */
  setRss(options: RssOptions): void {
    const handle = this[INTERNAL].use('setRss');
    const plan = this.#plan;
    if (!plan?.rss) {
      const reason = `${this[INTERNAL].label} was not started with RSS`;
      throw new DpdkError('ENOTSUP', 'setRss', reason, 'start it with the rss option');
    }
    const rss = planRss(this.info, options, plan.rxQueues, plan.rss.types);
    native().portSetRss(handle, rss);
    plan.rss = { types: rss.types, key: rss.key ?? plan.rss.key, reta: rss.reta ?? plan.rss.reta };
  }

  /** The state of the link, without waiting for it. */
  link(): Link {
    return { ...native().portLink(this[INTERNAL].use('link')) };
  }

  /** The driver's basic counters (`rte_eth_stats_get`). */
  stats(): PortStats {
    return { ...native().portStats(this[INTERNAL].use('stats')) };
  }

  /** The driver's extended counters, by DPDK's names. */
  xstats(): Record<string, number> {
    return { ...native().portXstats(this[INTERNAL].use('xstats')) };
  }

  /** How many packets had their Tx offloads done by the driver, and how many by software. */
  offloadStats(): OffloadStats {
    return { ...native().portOffloadStats(this[INTERNAL].use('offloadStats')) };
  }

  /** Sets the counters to zero. */
  resetStats(): void {
    native().portResetStats(this[INTERNAL].use('resetStats'));
  }

  /**
   * Copies frames to a Tx queue that no graph has, without waiting.
   * Returns how many of them, from the first on, the port took or its rules dropped.
   */
  send(frames: readonly Uint8Array[], options: SendOptions = {}): number {
    const settings = planSend(options, this.#lastQueue('txQueues'));
    const [longest, limit] = settings.txSegmentSize
      ? [LONGEST_TO_SEGMENT, 'by IP']
      : [this.mtu + FRAME_OVERHEAD, 'by the MTU'];
    const checked = check.list('frames', frames, (name, value) => {
      const frame = check.bytes(name, value);
      check.integer(`the length of ${name}`, frame.length, 14, longest, limit);
      return frame;
    });
    return native().portSend(this[INTERNAL].use('send'), checked, settings);
  }

  /** Copies out up to `max` (default 256) waiting frames of a queue (default 0), without waiting. */
  receive(options: ReceiveOptions = {}): Buffer[] {
    return this.receiveWithMetadata(options).map(({ frame }) => frame);
  }

  /** As `receive`, with what the driver, flow rules and RSS left in each mbuf. */
  receiveWithMetadata(options: ReceiveOptions = {}): ReceivedFrame[] {
    const given = check.options('options', options, ['queue', 'max']);
    const queue = check.integer('queue', given.queue ?? 0, 0, this.#lastQueue('rxQueues'));
    const max = check.integer('max', given.max ?? 256, 1, 65536);
    const handle = this[INTERNAL].use('receive');
    return Array.from(native().portReceive(handle, queue, max), ({ facts, ...rest }) => ({
      ...rest,
      ...facts,
    }));
  }

  #lastQueue(side: 'rxQueues' | 'txQueues'): number {
    return Math.max((this.#config?.[side] ?? 1) - 1, 0);
  }
}
