import { DpdkError, type Eal, type Port } from 'node-dpdk';

/** The NICs of clouds have no promiscuous mode, as their network decides what reaches them. */
export function takeAllFrames(port: Port): void {
  try {
    if (!port.promiscuous) port.setPromiscuous(true);
  } catch (error) {
    if (!(error instanceof DpdkError) || error.code !== 'ENOTSUP') throw error;
    console.error(
      `warning: ${port.name} has no promiscuous mode, and gets only what is sent to it`,
    );
  }
}

/** Refuses to guess which ports are meant when the EAL arguments give more or fewer. */
export function requirePorts(eal: Eal, count: number): void {
  // With no port at all, this throws and says why.
  eal.port(0);
  if (eal.ports.length === count) return;
  const found = eal.ports.map((port) => port.name).join(', ');
  throw new RangeError(`needs exactly ${count} port${count > 1 ? 's' : ''}, but found ${found}`);
}
