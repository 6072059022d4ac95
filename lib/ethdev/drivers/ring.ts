import type { Driver } from './driver';

export const RING: Driver = {
  name: 'net_ring',
  prefix: /^(net|eth)_ring/,
  // `internal` is read as a pointer, and `nodeaction` gives a single-user ring a second user.
  keys: {},
  maxNameLength: 17,
  quirks: {
    loopback: true,
    keepsAllQueues: true,
    takesChains: true,
    ignoresMac: true,
    noRxInterrupts: true,
    needsWholeBursts: false,
  },
};
