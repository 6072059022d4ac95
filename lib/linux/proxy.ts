import { EventEmitter } from 'node:events';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { Port } from '../ethdev/port';
import { checkSignal } from '../support/abort';
import { native } from '../support/addon';
import { Subjects, type Bound, type Id, type Member } from '../support/boundary';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { TaskQueue } from '../support/task-queue';
import { Bindings, checkInterfaceName, isTap } from './bindings';
import type { Mark } from './decode';
import { EventQueue } from './event-queue';
import type { InterfaceProxyStats } from './stats';
import type * as kernel from './types';
import type { ProxyEvent, ProxyEventType } from './types';
import { warn, type WarningEvents } from './warnings';

const SUBJECTS = {
  links: Subjects.links,
  addresses: Subjects.addresses,
  routes: Subjects.routes,
  neighbours: Subjects.neighbours,
};

/** Options of `new InterfaceProxy`. */
export interface InterfaceProxyOptions {
  /** Bytes of rtnetlink messages that may wait. Default 32 MB. An overflow costs a new dump. */
  socketBuffer?: number;
}

/** The events of an `InterfaceProxy`: `warning`, and one for each type of `ProxyEvent`. */
export type InterfaceProxyEvents = WarningEvents & {
  [Type in ProxyEventType]: [event: ProxyEvent<Type>];
};

const checkPort = (name: string, port: unknown): Port => check.instance(name, port, Port);

/** @internal */
export let bindingsOf: (proxy: InterfaceProxy) => Bindings;

/** Stands for ports in Linux, and reports what Linux is told about them (rtnetlink). */
export class InterfaceProxy
  extends EventEmitter<InterfaceProxyEvents>
  implements AsyncIterable<ProxyEvent>, AsyncDisposable
{
  /** @internal */
  readonly [INTERNAL]: Handle<'Proxy'>;
  readonly #bindings = new Bindings((port, up) => this.#setLinkUp(port, up));

  readonly #tasks = new TaskQueue();
  readonly #listeners: EventQueue;
  readonly #iterators = new Set<EventQueue>();
  readonly #marks: (() => void)[] = [];
  readonly #onNewListener = (added: string): void => this.#reviewListeners(added);
  readonly #onRemovedListener = (): void => this.#reviewListeners();

  static {
    guardClass(this, (object) => #bindings in object, [
      'addresses',
      'routes',
      'neighbours',
      'close',
    ]);
    bindingsOf = (proxy) => proxy.#bindings;
  }

  constructor(options: InterfaceProxyOptions = {}) {
    super();
    const given = check.options('options', options, ['socketBuffer']);
    const buffer = check.integer('socketBuffer', given.socketBuffer ?? 2 ** 25, 1, 2 ** 30);
    Session.require('new InterfaceProxy');
    this.#listeners = new EventQueue(Subjects.all & ~Subjects.routes, this.#bindings);
    try {
      const queue = this.#listeners.handle.use('new InterfaceProxy');
      this[INTERNAL] = new Handle(native().proxyOpen(buffer, () => this.#takeWarnings(), queue));
    } catch (error) {
      this.#listeners.close();
      throw error;
    }
    this[INTERNAL].belongsTo(this, { settle: () => this.#tasks.run(() => undefined) });
    this.#watchListeners();
    void this.#deliver();
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this[INTERNAL].closed;
  }

  /** The bound ports. */
  get ports(): Port[] {
    return this.#bindings.ports;
  }

  /**
   * Makes a TAP interface with the port's MAC address and MTU, by default `dpdk` and the port's id,
   * and binds the port to it. Resolves after the port's `ready` event.
   */
  async create(port: Port, options: { name?: string } = {}): Promise<void> {
    const { id } = checkPort('port', port);
    const name = checkInterfaceName(
      check.options('options', options, ['name']).name ?? `dpdk${id}`,
    );
    await this.#bind('create', [port], (proxy, [member]) =>
      native().proxyCreate(proxy, member as Member, name),
    );
  }

  /** Binds ports to an interface that exists, all or none. Resolves after their `ready` events. */
  async bind(ports: Port | readonly Port[], name: string): Promise<void> {
    const list = Array.isArray(ports)
      ? check.list('ports', ports, checkPort, 1)
      : [checkPort('ports', ports)];
    checkInterfaceName(name);
    await this.#bind('bind', [...new Set(list)], (proxy, members) =>
      native().proxyBind(proxy, members, name),
    );
  }

  /** An interface that `create` made is deleted with its last port. */
  async unbind(port: Port): Promise<void> {
    checkPort('port', port);
    await this.#run('unbind', async (proxy) => {
      if (!this.#bindings.get(port)) return;
      await native().proxyUnbind(proxy, port.id);
      this.#bindings.delete(port);
    });
    await this.#delivered();
  }

  /** Whether frames can pass between the port and its interface, which only a TAP allows. */
  passesFrames(port: Port): boolean {
    return this.#bindings.get(checkPort('port', port))?.passesFrames ?? false;
  }

  /** Resolves when listeners have been told of all that Linux had at the call. */
  async sync(): Promise<void> {
    this[INTERNAL].use('sync');
    await this.#delivered();
  }

  /** The port's interface, or undefined if that has been deleted. */
  async link(port: Port): Promise<kernel.KernelLink | undefined> {
    return (await this.#query('links', port, (event) => event.type === 'link' && event.link))[0];
  }

  /** The addresses of the port's interface. */
  addresses(port: Port): Promise<kernel.KernelAddress[]> {
    return this.#query('addresses', port, (event) => 'address' in event && event.address);
  }

  /** The routes of every table that lead through the port's interface, or nowhere. */
  routes(port: Port): Promise<kernel.KernelRoute[]> {
    return this.#query('routes', port, (event) => 'route' in event && event.route);
  }

  /** The neighbours on the port's interface whose MAC address is known. */
  neighbours(port: Port): Promise<kernel.KernelNeighbour[]> {
    return this.#query('neighbours', port, (event) => 'neighbour' in event && event.neighbour);
  }

  /** How it has kept up with Linux. */
  stats(): InterfaceProxyStats {
    return { ...native().proxyStats(this[INTERNAL].use('stats')) };
  }

  /** Every bound port's dump, and then each change, until the proxy is closed. */
  async *events(options: { signal?: AbortSignal } = {}): AsyncGenerator<ProxyEvent, void> {
    const signal = checkSignal(check.options('options', options, ['signal']).signal);
    signal?.throwIfAborted();
    this[INTERNAL].use('events');
    const queue = new EventQueue(Subjects.all, this.#bindings);
    const end = (): void => queue.close();
    this.#iterators.add(queue);
    signal?.addEventListener('abort', end);
    try {
      await this.#tasks.run(async () => {
        if (queue.handle.closed) return;
        await native().proxySubscribe(this[INTERNAL].use('events'), queue.handle.use('events'));
      });
      queue.keepAlive(true);
      for await (const batch of queue.batches(true)) {
        for (const event of batch as ProxyEvent[]) {
          signal?.throwIfAborted();
          yield event;
        }
      }
      signal?.throwIfAborted();
    } finally {
      signal?.removeEventListener('abort', end);
      this.#iterators.delete(queue);
      end();
    }
  }

  /** As `events`. */
  [Symbol.asyncIterator](): AsyncGenerator<ProxyEvent, void> {
    return this.events();
  }

  /** As in `EventEmitter`. Listeners that are added afterwards still get their events. */
  override removeAllListeners(...event: [event?: keyof InterfaceProxyEvents]): this {
    super.removeAllListeners(...event);
    // That may have taken the proxy's own, without which no later listener would get a route.
    this.#watchListeners();
    return this;
  }

  /** Deletes the interfaces that it made. Rejects with EBUSY while a graph or a mirror uses it. */
  close(): Promise<void> {
    return this.#tasks.run(async () => {
      await this[INTERNAL].closeInBackground();
      for (const port of this.ports) this.#bindings.delete(port);
      for (const queue of [this.#listeners, ...this.#iterators]) queue.close();
      for (const reached of this.#marks.splice(0)) reached();
    });
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #run<T>(operation: string, task: (proxy: Id<'Proxy'>) => Promise<T>): Promise<T> {
    return this.#tasks.run(() => task(this[INTERNAL].use(operation)));
  }

  async #bind(
    operation: string,
    ports: Port[],
    bind: (proxy: Id<'Proxy'>, members: Member[]) => Promise<Bound>,
  ): Promise<void> {
    await this.#run(operation, (proxy) =>
      this.#bindings.add(ports, (members) => bind(proxy, members)),
    );
    await this.#delivered();
  }

  async #delivered(): Promise<void> {
    let reached: Promise<void> | undefined;
    await this.#tasks.run(async () => {
      if (this.closed) return;
      reached = new Promise((resolve) => this.#marks.push(resolve));
      try {
        await native().proxySync(this[INTERNAL].use('sync'), this.#listeners.handle.use('sync'));
      } catch (error) {
        this.#marks.pop();
        throw error;
      }
      this.#listeners.nudge();
    });
    await reached;
  }

  async #query<T>(
    subject: keyof typeof SUBJECTS,
    port: Port,
    pick: (event: ProxyEvent | Mark) => T | false,
  ): Promise<T[]> {
    checkPort('port', port);
    return this.#run(subject, (proxy) => {
      this.#bindings.require(port, subject);
      const fill = (queue: Id<'EventQueue'>): Promise<void> =>
        native().proxyDescribe(proxy, queue, port.id);
      return EventQueue.collect(SUBJECTS[subject], this.#bindings, fill, pick);
    });
  }

  async #deliver(): Promise<void> {
    for await (const batch of this.#listeners.batches(true)) {
      for (const event of batch) {
        if (event.type === 'mac') this.#followMac(event.port, event.mac);
        try {
          if (event.type === 'mark') this.#marks.shift()?.();
          else (this as EventEmitter).emit(event.type, event);
        } catch (error) {
          // As uncaught as any listener's, but the events after it are not lost.
          process.nextTick(() => {
            throw error;
          });
        }
      }
    }
  }

  #watchListeners(): void {
    (this as EventEmitter)
      .off('newListener', this.#onNewListener)
      .off('removeListener', this.#onRemovedListener)
      .on('removeListener', this.#onRemovedListener)
      .on('newListener', this.#onNewListener);
    this.#reviewListeners();
  }

  /** Routes come by the million, and so cross into JavaScript only for a listener. */
  #reviewListeners(added?: string): void {
    if (this.#listeners.handle.closed) return;
    const names = [...this.eventNames(), added].map(String);
    const routes = names.some((name) => name.startsWith('route'));
    const subjects = routes ? Subjects.all : Subjects.all & ~Subjects.routes;
    native().queueWant(this.#listeners.handle.use('on'), subjects);
    this.#listeners.keepAlive(names.some((name) => /^(link|m|address|route|neighbour)/.test(name)));
  }

  /** A NIC would filter out frames to the new address. Setting a net_tap's changes its far end too. */
  #followMac(port: Port, mac: string): void {
    if (!this.passesFrames(port) || isTap(port) || port.mac === mac) return;
    try {
      port.setMac(mac);
    } catch (error) {
      if (error instanceof DpdkError) warn(this, [error]);
    }
  }

  #setLinkUp(port: Port, up: boolean): void {
    this.#tasks
      .run(async () => {
        if (!this.closed) await native().proxySetLinkUp(this[INTERNAL].use('link'), port.id, up);
      })
      .catch((error: DpdkError) => warn(this, [error]));
  }

  #takeWarnings(): void {
    void this.#tasks.run(() => {
      if (!this.closed) warn(this, native().proxyWarnings(this[INTERNAL].use('warning')));
    });
  }
}
