import type { Eal } from 'node-dpdk';

/** Refuses to guess which ports are meant when the EAL arguments give more or fewer. */
export function requirePorts(eal: Eal, count: number): void {
  // With no port at all, this throws and says why.
  eal.port(0);
  if (eal.ports.length === count) return;
  const found = eal.ports.map((port) => port.name).join(', ');
  throw new RangeError(`needs exactly ${count} port${count > 1 ? 's' : ''}, but found ${found}`);
}
