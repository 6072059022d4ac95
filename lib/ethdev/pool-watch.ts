// Warns once of each pool that runs out of mbufs, and says what can hold them.
import type { Session } from '../eal/session';
import { MBUFS_PER_LCORE } from '../mbuf/implicit-pools';
import { Mempool } from '../mbuf/mempool';
import { PacketRing } from '../ring/packet-ring';
import { native } from '../support/addon';
import { INTERNAL } from '../support/internal';
import { driverNamed } from './drivers/table';
import { refusedPools } from './own-pool';
import { deviceOf, Port, portSettled } from './port';

type Holder = [what: string, mbufs: number];

function holdersOf(pool: Mempool, session: Session): Holder[] {
  const holders: Holder[] = [];
  let lcores = 1;
  for (const port of session.all(Port)) {
    const { config } = port;
    if (!config || !port.started) continue;
    const { label } = port[INTERNAL];
    if (config.pool === pool) {
      const inRings = config.rxQueues * config.rxDescriptors + deviceOf(port).heldMbufs;
      holders.push([`the Rx rings of ${label}`, inRings]);
    }
    if (!driverNamed(port.info.driver)?.quirks?.freesSent) {
      holders.push([`the Tx rings of ${label}`, config.txQueues * config.txDescriptors]);
    }
    lcores = Math.max(lcores, config.rxQueues, config.txQueues);
  }
  for (const ring of session.all(PacketRing)) holders.push(['a packet ring', ring.capacity]);
  holders.push(['the lcores', (lcores + 1) * MBUFS_PER_LCORE]);
  return holders.filter(([, mbufs]) => mbufs > 0);
}

function warn(pool: Mempool, session: Session): void {
  const holders = holdersOf(pool, session);
  const needed = holders.reduce((sum, [, mbufs]) => sum + mbufs, 0);
  const list = holders.map(([what, mbufs]) => `${mbufs} in ${what}`).join(', ');
  process.emitWarning(
    `${pool[INTERNAL].label} is too small: its ${pool.capacity} mbufs ran out, and up to ` +
      `${needed} can wait at once (${list})`,
    {
      type: 'DpdkWarning',
      code: 'ENOBUFS',
      detail:
        `Use a pool with a capacity of ${needed > pool.capacity ? needed : 2 * pool.capacity}, or fewer ` +
        "descriptors. A default pool grows by itself while the EAL's memory lasts.",
    },
  );
}

export function watchPools(session: Session): void {
  const warned = new WeakSet<Mempool>();
  const look = async (): Promise<void> => {
    await Promise.all(session.all(Port).map(portSettled));
    if (session.closing) return;
    for (const pool of session.all(Mempool)) {
      if (
        warned.has(pool) ||
        refusedPools.has(pool) ||
        pool.closed ||
        !native().mempoolRanDry(pool[INTERNAL].id)
      )
        continue;
      warned.add(pool);
      warn(pool, session);
    }
  };
  native().watchPools(() => queueMicrotask(() => void look()));
}
