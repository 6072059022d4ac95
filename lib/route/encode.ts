import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Port } from '../ethdev/port';
import { checkPrefix, emptyPrefix } from '../support/address';
import * as check from '../support/check';
import { checkMac } from '../support/mac';
import { checkEgress } from './egress';
import { RECORD_SIZE, writeHop, writePrefix } from './record';

/** Routes between two turns of the event loop: a few milliseconds' work. */
const CHUNK = 8192;
const MAX_CACHED_MACS = 4096;
const ROUTE_KEYS = ['prefix', 'port', 'mac'] as const;

/**
 * Checks routes and packs them into records, without holding up the event loop. `take` must copy
 * the records that it is given. Returns the ports that the routes lead to.
 */
export async function encodeRoutes(
  routes: unknown,
  limit: number,
  take: (records: Buffer) => void,
): Promise<Port[]> {
  if (typeof routes !== 'object' || routes === null || !(Symbol.iterator in routes)) {
    throw check.wrongType('routes', 'an iterable of { prefix, port, mac }', routes);
  }
  const chunk = Buffer.alloc(CHUNK * RECORD_SIZE);
  const ports = new Map<unknown, Port>();
  const macs = new Map<unknown, Buffer>();
  const prefix = emptyPrefix();

  const encode = (route: unknown, at: number): void => {
    const given = check.record('the route', route);
    // Comparing with constants spares each route the search in options(), which words the error.
    for (const key in given) {
      if (key !== 'prefix' && key !== 'port' && key !== 'mac')
        check.options('the route', given, ROUTE_KEYS);
    }
    const { port: named, mac } = given;
    let port = ports.get(named);
    if (!port) ports.set(named, (port = checkEgress('port', named)));
    let bytes = macs.get(mac);
    if (!bytes) {
      if (macs.size === MAX_CACHED_MACS) macs.clear();
      macs.set(mac, (bytes = checkMac('mac', mac)));
    }
    writePrefix(chunk, at, checkPrefix('prefix', given.prefix, prefix));
    writeHop(chunk, at, bytes, port.id);
  };

  let count = 0;
  for (const route of routes as Iterable<unknown>) {
    if (count === limit) throw new RangeError(`routes must have at most ${limit} entries`);
    try {
      encode(route, (count % CHUNK) * RECORD_SIZE);
    } catch (error) {
      if (!(error instanceof TypeError || error instanceof RangeError)) throw error;
      const Misuse = error instanceof TypeError ? TypeError : RangeError;
      throw new Misuse(`routes[${count}]: ${error.message}`);
    }
    if (++count % CHUNK === 0) {
      take(chunk);
      await nextTurn();
    }
  }
  take(chunk.subarray(0, (count % CHUNK) * RECORD_SIZE));
  return [...ports.values()];
}
