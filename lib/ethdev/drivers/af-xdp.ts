import { bit, iface, number, oneOf, path } from './arguments';
import { dpdkFrom, type Driver } from './driver';

/** XDP_PACKET_HEADROOM, which Linux leaves before each frame. */
const XDP_HEADROOM = 256;

export const AF_XDP: Driver = {
  name: 'net_af_xdp',
  prefix: /^net_af_xdp/,
  get keys() {
    return {
      iface,
      start_queue: number(0, 65535),
      queue_count: number(1, 1024),
      shared_umem: bit,
      xdp_prog: path,
      busy_budget: number(0, 65535),
      force_copy: bit,
      ...(dpdkFrom(23.03) && { use_cni: bit }),
      ...(dpdkFrom(24.07) && { use_pinned_map: bit, dp_path: path }),
      ...(dpdkFrom(25.11) && { mode: oneOf('drv', 'skb', 'hw') }),
    };
  },
  queues: 'all',
  // With its headers, an mbuf must fit in a page.
  maxDataRoom: 3584,
  rxHeadroom: XDP_HEADROOM,
  quirks: {
    setsUpQueuesOnce: true,
    reclaimsInBursts: true,
    ignoresMac: true,
    noRxInterrupts: true,
    borrowsInterface: true,
    needsWholeBursts: false,
  },
  mapsPool: true,
  remedy: 'name an interface that exists and has that many queues',
  refine(device, values) {
    if (values('iface').length === 0) throw new RangeError(`${device.name} needs iface=NAME`);
    // Each queue's fill ring, and its ring of sent frames.
    device.heldMbufs = Number(values('queue_count')[0] ?? 1) * (2048 + 1024);
  },
};
