import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { Existing, SharedObject } from '../eal/shared';
import { Port } from '../ethdev/port';
import { checkAddress, checkPrefix, formatPrefix, type Prefix } from '../support/address';
import { native } from '../support/addon';
import { RouteLimit, type Id, type Opened } from '../support/boundary';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { checkMac, formatMac } from '../support/mac';
import { TaskQueue } from '../support/task-queue';
import { checkEgress, portFinder, requireOpen } from './egress';
import { encodeRoutes } from './encode';
import { readRecord, RECORD_SIZE, writeHop, writePrefix } from './record';

const MAX_ROUTES: number = RouteLimit.routes;

/** Where a route sends its packets. */
export interface NextHop {
  /** The egress port, whose address becomes the source MAC. */
  port: Port;
  /** The destination MAC address. */
  mac: string;
}

/** A next hop as a script or a worker gives it, which has no `Port` objects. */
export interface DistantNextHop {
  /** The id of the egress port. */
  port: number;
  /** The destination MAC address. */
  mac: string;
}

/** A prefix and its next hop. */
export interface Route extends NextHop {
  /** Such as `'10.1.0.0/16'` or `'2001:db8::/32'`. */
  prefix: string;
}

/** Options of `new RouteTable`. */
export interface RouteTableOptions {
  /** Routes of each family to make room for at once. The table grows past it by rebuilding. */
  initialCapacity?: number;
  /** @deprecated Use `initialCapacity`: unlike any other `capacity`, this is no limit. */
  capacity?: number;
  /** Routes beyond this are refused with ENOSPC. Default and limit: 4,194,304. */
  maxRoutes?: number;
}

/** What `routes.stats()` gives. */
export interface RouteTableStats {
  /** IPv4 routes. */
  ipv4: number;
  /** IPv6 routes. */
  ipv6: number;
  /** Bytes set aside, which do not count towards the EAL's `memory`. */
  memory: number;
  /** Whether lookups take DPDK's AVX-512 path. */
  vectorised: boolean;
}

/** @internal The ports that routes lead to. */
export function egressPorts(table: RouteTable): Port[] {
  const ids = native().routesPorts(table[INTERNAL].use('graph.start'));
  return (Session.current?.all(Port) ?? []).filter((port) => ids.includes(port.id));
}

function create(options: unknown): Opened<'RouteTable'> {
  const given = check.options('options', options, ['initialCapacity', 'maxRoutes', 'capacity']);
  const maxRoutes = check.integer('maxRoutes', given.maxRoutes ?? MAX_ROUTES, 1, MAX_ROUTES);
  const key = check.spelling(given, 'initialCapacity', 'capacity');
  const capacity = check.integer(key, given[key] ?? 0, 0, maxRoutes);
  Session.require('new RouteTable');
  return native().routesCreate(capacity, maxRoutes);
}

/** Longest-prefix routes for IPv4 and IPv6 (`rte_fib`, `rte_fib6`), safe to change under traffic. */
export class RouteTable extends SharedObject implements Iterable<Route> {
  /** @internal */
  readonly [INTERNAL]: Handle<'RouteTable'>;
  readonly #owner: boolean;
  readonly #loads = new TaskQueue();
  readonly #record = Buffer.alloc(RECORD_SIZE);

  static {
    guardClass(this, (object) => #loads in object);
    shareable('RouteTable', this, __filename);
  }

  /** Opens a table that another thread sent. There, a route's `port` has only its `id`. */
  static from(shared: unknown): RouteTable {
    return new RouteTable(new Existing('RouteTable', shared) as never);
  }

  constructor(options: RouteTableOptions = {}) {
    const existing = options instanceof Existing;
    const handle = new Handle(existing ? native().routesOpen(options.id) : create(options));
    const settle = async (): Promise<void> => {
      while (this.#loads.busy) await this.#loads.run(() => undefined);
    };
    // A load that begins after that fails with EBADF, and must not keep the Eal from closing.
    super('RouteTable', handle, { settle, close: () => handle.close() });
    this[INTERNAL] = handle;
    this.#owner = !existing;
  }

  /** The number of routes. */
  get size(): number {
    const { ipv4, ipv6 } = this.stats();
    return ipv4 + ipv6;
  }

  /** What it holds, and the memory that this takes. */
  stats(): RouteTableStats {
    return { ...native().routesInfo(this[INTERNAL].use('stats')) };
  }

  /**
   * Adds a route, or changes the one for that prefix, as `rte_fib_add` does. A bare address is a
   * host route, and bits past the prefix length are ignored.
   */
  add(prefix: string, nextHop: NextHop | DistantNextHop): void {
    this.#set('add', prefix, nextHop);
  }

  /** Changes a route. Throws ENOENT when there is none for that prefix. */
  replace(prefix: string, nextHop: NextHop | DistantNextHop): void {
    if (this.#set('replace', prefix, nextHop)) return;
    throw new DpdkError('ENOENT', 'replace', `there is no route for ${prefix}`, 'use add()');
  }

  /** Returns whether there was a route for exactly that prefix. */
  delete(prefix: string): boolean {
    const record = this.#recordOf(checkPrefix('prefix', prefix));
    return native().routesDelete(this.#useForChange('delete'), record);
  }

  /** The route that packets to this address take. */
  lookup(address: string): Route | undefined {
    const record = this.#recordOf(checkAddress('address', address));
    if (!native().routesMatch(this[INTERNAL].use('lookup'), record)) return undefined;
    return toRoute(record, 0, portFinder());
  }

  /**
   * Adds all the routes or, on any error, none; with `replace`, drops all others. A new table is
   * built off the main thread and swapped in. Until then other changes are refused with EBUSY.
   */
  async load(
    routes: Iterable<Route | (DistantNextHop & { prefix: string })>,
    options: { replace?: boolean } = {},
  ): Promise<void> {
    const given = check.options('options', options, ['replace']);
    const replace = check.boolean('replace', given.replace ?? false);
    const table = this[INTERNAL].use('load');
    await this.#loads.run(async () => {
      const expected = Array.isArray(routes) ? Math.min(routes.length, MAX_ROUTES) : 0;
      const batch = new Handle(native().routeBatchCreate(expected), 'the route table');
      try {
        const ports = await encodeRoutes(routes, MAX_ROUTES, (records) =>
          native().routeBatchAdd(batch.use('load'), records),
        );
        for (const port of ports) requireOpen(port, 'load');
        await native().routesLoad(table, batch.use('load'), replace);
      } finally {
        batch.close();
      }
    });
  }

  /** A snapshot of the routes, in order of address, IPv4 first. */
  *[Symbol.iterator](): IterableIterator<Route> {
    const records = native().routesList(this[INTERNAL].use('iterate'));
    const portWith = portFinder();
    for (let at = 0; at < records.length; at += RECORD_SIZE) yield toRoute(records, at, portWith);
  }

  /**
   * Ends this use of it. For the object that `new` made, it throws EBUSY while a `route` node of a
   * running graph uses the table, or a load is under way.
   */
  override close(): void {
    if (this.#owner && !this.closed) this.#useForChange('close');
    super.close();
  }

  #set(operation: 'add' | 'replace', prefix: unknown, nextHop: unknown): boolean {
    const given = check.options('nextHop', nextHop, ['port', 'mac']);
    const port = checkEgress('nextHop.port', given.port);
    const mac = checkMac('nextHop.mac', given.mac);
    const record = this.#recordOf(checkPrefix('prefix', prefix));
    writeHop(record, 0, mac, port.id);
    const table = this.#useForChange(operation);
    requireOpen(port, operation);
    return native().routesSet(table, record, operation === 'replace');
  }

  #recordOf(prefix: Prefix): Buffer {
    writePrefix(this.#record, 0, prefix);
    return this.#record;
  }

  #useForChange(operation: string): Id<'RouteTable'> {
    if (!this.#loads.busy) return this[INTERNAL].use(operation);
    throw new DpdkError('EBUSY', operation, 'the route table is loading', 'await load() first');
  }
}

function toRoute(records: Buffer, at: number, portWith: (id: number) => Port): Route {
  const { prefix, mac, port } = readRecord(records, at);
  return { prefix: formatPrefix(prefix), port: portWith(port), mac: formatMac(mac) };
}
