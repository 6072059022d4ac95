import { EventEmitter } from 'node:events';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { Port } from '../ethdev/port';
import { native } from '../support/addon';
import { addressOf, checkAddress } from '../support/address';
import { MirrorLimit, RouteLimit, Subjects } from '../support/boundary';
import * as check from '../support/check';
import type { DpdkError } from '../support/errors';
import { guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { TaskQueue } from '../support/task-queue';
import { decode, macOf } from './decode';
import { EventQueue } from './event-queue';
import { bindingsOf, InterfaceProxy } from './proxy';
import type { RouteMirrorStats } from './stats';
import type { KernelRoute } from './types';
import { warn, type WarningEvents } from './warnings';

const MAIN_TABLE = 254;
const MAX_ROUTES: number = RouteLimit.routes;

/** Options of `new RouteMirror`. */
export interface RouteMirrorOptions {
  /** Linux's routing table to follow, beside `local`. Default `'main'`. */
  table?: 'main' | number;
  /** Prefixes beyond this wait for room, unless local or connected. Default and limit: 4,194,304. */
  maxRoutes?: number;
  /** Default 16,384. */
  maxNeighbours?: number;
}

/** The events of a `RouteMirror`. */
export type RouteMirrorEvents = WarningEvents;

/** A route table and a neighbour table that follow Linux's, for `nodes.linuxRoute`. */
export class RouteMirror extends EventEmitter<RouteMirrorEvents> implements AsyncDisposable {
  /** The proxy whose ports its routes lead to. */
  readonly proxy: InterfaceProxy;
  /** @internal */
  readonly [INTERNAL]: Handle<'Mirror'>;
  readonly #tasks = new TaskQueue();

  static {
    guardClass(this, (object) => #tasks in object, ['sync', 'routes', 'close']);
  }

  /** It starts to fill at once. `await sync()` to know that it has. */
  constructor(proxy: InterfaceProxy, options: RouteMirrorOptions = {}) {
    super();
    this.proxy = check.instance('proxy', proxy, InterfaceProxy);
    const given = check.options('options', options, ['table', 'maxRoutes', 'maxNeighbours']);
    const table = (given.table ?? 'main') === 'main' ? MAIN_TABLE : given.table;
    const config = {
      table: check.integer('table', table, 1, 2 ** 32 - 1, "or 'main'"),
      maxRoutes: check.integer('maxRoutes', given.maxRoutes ?? MAX_ROUTES, 1, MAX_ROUTES),
      maxNeighbours: check.integer(
        'maxNeighbours',
        given.maxNeighbours ?? 2 ** 14,
        1,
        MirrorLimit.neighbours,
      ),
    };
    Session.require('new RouteMirror');
    const opened = native().mirrorOpen(proxy[INTERNAL].use('new RouteMirror'), config, () => {
      void this.#tasks.run(() => this.#takeWarnings());
    });
    this[INTERNAL] = new Handle(opened).belongsTo(this, {
      settle: () => this.#tasks.run(() => undefined),
    });
    // A failure is met again by the next sync().
    this.sync().catch((error: DpdkError) => warn(this, [error]));
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this[INTERNAL].closed;
  }

  /** The number of prefixes. */
  get size(): number {
    const { ipv4, ipv6 } = this.stats();
    return ipv4 + ipv6;
  }

  /** What it holds, and what it could not. */
  stats(): RouteMirrorStats {
    return { ...native().mirrorStats(this[INTERNAL].use('stats')) };
  }

  /** Resolves when packets meet all that Linux had at the call. */
  sync(): Promise<void> {
    return this.#tasks.run(async () => {
      await native().mirrorSync(this[INTERNAL].use('sync'), undefined);
      this.#takeWarnings();
    });
  }

  /** The route that packets to this address take. */
  lookup(address: string): KernelRoute | undefined {
    const bytes = addressOf(checkAddress('address', address));
    const items = native().mirrorMatch(this[INTERNAL].use('lookup'), bytes);
    const [found] = decode(items, bindingsOf(this.proxy));
    return found && 'route' in found ? found.route : undefined;
  }

  /** The MAC address that packets to this neighbour of a bound port are given. */
  neighbour(port: Port, address: string): string | undefined {
    const bytes = addressOf(checkAddress('address', address));
    const mirror = this[INTERNAL].use('neighbour');
    const { index } = bindingsOf(this.proxy).require(
      check.instance('port', port, Port),
      'neighbour',
    );
    const word = native().mirrorNeighbour(mirror, index, bytes);
    return word ? macOf(word) : undefined;
  }

  /** The route in force for each prefix, after a `sync()`, in order of address and IPv4 first. */
  routes(): Promise<KernelRoute[]> {
    return this.#tasks.run(() => {
      const mirror = this[INTERNAL].use('routes');
      return EventQueue.collect(
        Subjects.routes,
        bindingsOf(this.proxy),
        (queue) => native().mirrorSync(mirror, queue),
        (event) => 'route' in event && event.route,
      );
    });
  }

  /** Rejects with EBUSY while a running graph uses it. */
  close(): Promise<void> {
    return this.#tasks.run(() => this[INTERNAL].closeInBackground());
  }

  /** Closes it at the end of `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #takeWarnings(): void {
    if (!this.closed) warn(this, native().mirrorWarnings(this[INTERNAL].use('warning')));
  }
}
