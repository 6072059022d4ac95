import { number } from './arguments';
import type { Driver } from './driver';

/** Hyper-V's synthetic NIC. `rx_extmbuf_enable` is left out, as it puts packets outside every pool. */
export const NETVSC: Driver = {
  name: 'net_netvsc',
  keys: {
    // Microseconds, which the bus keeps as 16 bits of 100 ns each.
    latency: number(0, 6553),
    rx_copybreak: number(0, 65535),
    tx_copybreak: number(0, 65535),
  },
};
