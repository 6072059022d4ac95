import { Session } from '../eal/session';
import { plainDevice } from '../ethdev/device';
import { Port } from '../ethdev/port';
import { probe } from '../ethdev/probe';
import type { PortOptions, ReceivedFrame } from '../ethdev/types';
import { closeAbandonedPools } from '../mbuf/implicit-pools';
import { Mempool } from '../mbuf/mempool';
import { native } from '../support/addon';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { INTERNAL } from '../support/internal';
import { formatMac } from '../support/mac';

const SCRATCH_MBUFS = 4096;
/** More than a link's queues hold. Past it, something is filling them as they are read. */
const MOST_AT_ONCE = 65_536;

const peers = new WeakMap<Port, Port>();
let serial = 0;

/** Adds and starts two ports, each of which receives on a queue what the other sends on it. */
export async function linkedPorts(options: PortOptions = {}): Promise<[Port, Port]> {
  Session.require('linkedPorts');
  check.record('options', options);
  const names = ['a', 'b'].map((end) => `net_ring_link${serial}${end}`);
  serial++;
  const ports: Port[] = [];
  try {
    for (const [index, name] of names.entries()) {
      ports.push(...(await probe(plainDevice(name, `${name},peer=${names[1 - index]}`))));
    }
    const [near, far] = ports as [Port, Port];
    for (const port of ports) port.setMac(formatMac(Uint8Array.of(2, 0, 0, 0, 1, port.id)));
    await near.start(options);
    await far.start({
      ...options,
      rxQueues: near.config?.txQueues,
      txQueues: near.config?.rxQueues,
    });
    peers.set(near, far).set(far, near);
    return [near, far];
  } catch (error) {
    for (const port of ports) await port.close();
    throw error;
  }
}

export const peerOf = (port: Port): Port | undefined => peers.get(port);

export function checkLinked(name: string, value: unknown): Port {
  const port = check.instance(name, value, Port);
  if (peers.has(port)) return port;
  throw new TypeError(`${name} must come from linkedPorts(), got ${port[INTERNAL].label}`);
}

/** Calls `use` with this port or, with none, a linked one that lasts as long as the call. */
export async function withPort<T>(
  given: unknown,
  rxQueues: number,
  use: (port: Port) => Promise<T>,
): Promise<T> {
  if (given !== undefined) return use(checkLinked('port', given));
  const pool = new Mempool({ capacity: SCRATCH_MBUFS, name: 'test packets' });
  let ports: Port[] = [];
  try {
    ports = await linkedPorts({ rxQueues, pool });
    return await use(ports[0] as Port);
  } finally {
    for (const port of ports) await port.close();
    closeAbandonedPools(pool);
  }
}

export function noRoomError(port: Port): DpdkError {
  const reason = `the link of ${port[INTERNAL].label} has no mbuf or room for the next packet`;
  const remedy = 'empty the rings and queues that hold packets, or give it a larger pool';
  return new DpdkError('ENOBUFS', 'send', reason, remedy);
}

/** Makes frames arrive on a linked port all at once. Returns how many did: at least one. */
export function arrive(port: Port, queue: number, frames: Uint8Array[]): number {
  const sent = native().putOnWire((peerOf(port) as Port)[INTERNAL].use('send'), frames, queue);
  if (sent === 0) throw noRoomError(port);
  return sent;
}

/** Empties the port's Rx queues, some of which may fill as others are read. */
export function receiveAll(port: Port, take: (frame: ReceivedFrame, queue: number) => void): void {
  for (let more = true, taken = 0; more && taken < MOST_AT_ONCE;) {
    more = false;
    for (let queue = 0; queue < (port.config?.rxQueues ?? 0); queue++) {
      for (const frame of port.receiveWithMetadata({ queue })) {
        take(frame, queue);
        more = true;
        taken++;
      }
    }
  }
}
