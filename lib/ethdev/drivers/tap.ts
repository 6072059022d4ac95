import { anything, iface, matching } from './arguments';
import type { Driver } from './driver';

export const TAP: Driver = {
  name: 'net_tap',
  prefix: /^(net|eth)_tap/,
  keys: {
    iface,
    remote: iface,
    mac: matching(/^(fixed|([0-9a-f]{2}:){5}[0-9a-f]{2})$/i, 'a MAC address, or fixed'),
    persist: anything,
  },
  maxNameLength: 22,
  remedy: 'run as root or with CAP_NET_ADMIN, and use an interface name that is free',
  switches: ['persist'],
  queues: 'paired',
  // Its TSO lacks IPv6, and counts the Ethernet header against the MTU.
  quirks: { tap: true, faultyTxOffloads: true, needsWholeBursts: false, freesSent: true },
};

export const TUN: Driver = { ...TAP, name: 'net_tun', prefix: /^net_tun/ };
