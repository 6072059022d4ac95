import type { Driver } from './driver';

/** Only `eal.bond` makes such a device. Its members see to their own quirks and sent mbufs. */
export const BONDING: Driver = {
  name: 'net_bonding',
  keys: {},
  quirks: {
    noRxInterrupts: true,
    needsWholeBursts: false,
    freesSent: true,
    // The limits of the strictest NICs, since any port may join later.
    minFrame: 17,
    maxSegments: 8,
  },
};
