// The pool that a port makes for itself.
import { growingPool, Mempool } from '../mbuf/mempool';
import { native } from '../support/addon';
import { DpdkError } from '../support/errors';
import { INTERNAL } from '../support/internal';
import type { Device } from './device';
import { driverNamed } from './drivers/table';
import type { Port } from './port';
import { poolNeeds, type PortPlan } from './port-plan';

/** These are not in the table, and map their pools as mlx5 does. */
const MAPS_POOL = /^net_(mlx4|mana)$/;

const mapsPool = (driver: string): boolean =>
  driverNamed(driver)?.mapsPool ?? MAPS_POOL.test(driver);

/** The default pool of another port must stop growing before such a driver has it. */
export function givenPoolFor({ info }: Port, pool: Mempool): Mempool {
  if (!mapsPool(info.driver) || native().mempoolFreeze(pool[INTERNAL].use('start'))) return pool;
  const reason = `${pool[INTERNAL].label} has grown, and ${info.driver} needs one in a single piece`;
  throw new DpdkError('EINVAL', 'start', reason, 'give it a pool of your own, or none');
}

/** The pools with which a start has failed, whose error has said what they lack. */
export const refusedPools = new WeakSet<Mempool>();

/** Of a pool that grows, the mbufs that it has beside those for Tx rings. */
const working = new WeakMap<Mempool, number>();

/** Returns `last` if that will do. */
export function ownPoolFor(
  { info, name }: Port,
  device: Device,
  plan: PortPlan,
  last: Mempool | undefined,
): Mempool {
  const needs = poolNeeds(plan, device);
  const forTxRings = plan.txQueues * plan.txDescriptors;
  if (last && last.dataRoom >= needs.dataRoom) {
    const enough =
      last.capacity >= needs.size && (working.get(last) ?? Infinity) >= needs.size - forTxRings;
    // A looping net_pcap port cannot move to another pool.
    if (enough || device.heldMbufs > 0) return last;
  }
  const options = { ...needs, socket: info.socket, name };
  if (mapsPool(info.driver)) return new Mempool(options);
  const pool = growingPool(options, forTxRings);
  working.set(pool, needs.size - forTxRings);
  return pool;
}
