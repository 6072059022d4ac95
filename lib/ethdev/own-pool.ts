// The pool that a port makes for itself.
import { growingPool, Mempool } from '../mbuf/mempool';
import type { Device } from './device';
import { driverNamed } from './drivers/table';
import type { Port } from './port';
import { poolNeeds, type PortPlan } from './port-plan';

/** These are not in the table, and map their pools as mlx5 does. */
const MAPS_POOL = /^net_(mlx4|mana)$/;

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
  if (driverNamed(info.driver)?.mapsPool || MAPS_POOL.test(info.driver))
    return new Mempool(options);
  const pool = growingPool(options, forTxRings);
  working.set(pool, needs.size - forTxRings);
  return pool;
}
