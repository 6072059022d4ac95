import type { GraphStats } from 'node-dpdk';

export type Totals = Pick<GraphStats, 'seconds' | 'received' | 'forwarded' | 'dropped'>;

/** Millions of packets a second. Dropping is cheaper than forwarding, so any drop is an error. */
export function forwardingRate({ seconds, received, forwarded, dropped }: Totals): number {
  if (forwarded > 0 && forwarded === received) return forwarded / seconds / 1e6;
  throw new Error(
    `node-dpdk forwarded ${forwarded} of ${received} packets; drops: ${JSON.stringify(dropped)}`,
  );
}
