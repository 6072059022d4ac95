// The pools that ports and generators make for themselves when they are given none.
import { hasCode } from '../support/errors';
import type { Mempool } from './mempool';

const abandoned = new Set<Mempool>();

/** Room for one lcore's cache at its fullest, and for the packets in its walk. */
export const MBUFS_PER_LCORE = 1024;
/** What a node's pool starts with for each lcore: room for the Tx queues of two ports. */
export const MBUFS_IN_TX_RINGS = 2048;

/**
 * Closes each abandoned pool that has all its mbufs back. The others stay in `eal.pools`, where
 * a leak can be seen.
 */
export function closeAbandonedPools(...more: (Mempool | undefined)[]): void {
  for (const pool of more) if (pool) abandoned.add(pool);
  for (const pool of abandoned) {
    try {
      if (!pool.closed && pool.inUse === 0) pool.close();
    } catch (error) {
      if (!hasCode(error, 'EBUSY')) throw error;
    }
    if (pool.closed) abandoned.delete(pool);
  }
}
