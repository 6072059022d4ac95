// The ports. The graphs have one end of each link, and the tester has the other.
import { Mempool, type Eal, type NextHop, type Port } from 'node-dpdk';
import { linkedPorts } from 'node-dpdk/testing';

/** One for each lcore that can run at a time. */
export const QUEUES = 3;

export interface Link {
  near: Port;
  far: Port;
}

export interface Rig {
  input: Link;
  outputs: [Link, Link];
  /** Receives what it sends. */
  loop: Port;
  /** That of every port. */
  pool: Mempool;
}

export async function openRig(eal: Eal): Promise<Rig> {
  const pool = new Mempool({ capacity: 8191, name: 'traffic' });
  const options = { rxQueues: QUEUES, txQueues: QUEUES, pool };
  const link = async (): Promise<Link> => {
    const [near, far] = await linkedPorts(options);
    return { near, far };
  };
  const [loop] = (await eal.addDevice('net_ring0')) as [Port];
  await loop.start(options);
  return { input: await link(), outputs: [await link(), await link()], loop, pool };
}

/** The outputs take turns, and each number below 256 has its own MAC address. */
export function exitOf({ outputs }: Rig, number: number): { link: Link; hop: NextHop } {
  const link = outputs[number % 2] as Link;
  const mac = `02:00:00:00:02:${number.toString(16).padStart(2, '0')}`;
  return { link, hop: { port: link.near, mac } };
}
