import { bit, iface, matching, number } from './arguments';
import { dpdkFrom, type Driver } from './driver';

export const AF_PACKET: Driver = {
  name: 'net_af_packet',
  prefix: /^(net|eth)_af_packet/,
  queues: 'fixed',
  quirks: {
    freesSent: true,
    packetSocket: true,
    leavesUnfinished: true,
    ignoresMac: true,
    noRxInterrupts: true,
    borrowsInterface: true,
    needsWholeBursts: false,
  },
  get keys() {
    return {
      iface,
      qpairs: number(1, 16),
      blocksz: number(4096, 2 ** 22),
      framesz: number(1600, 2 ** 15),
      framecnt: number(1, 2 ** 16),
      qdisc_bypass: bit,
      ...(dpdkFrom(25.03) && { fanout_mode: matching(/^\w+$/, 'a fanout mode') }),
    };
  },
  remedy: 'run as root or with CAP_NET_RAW, and name an interface that exists',
  refine(device, values) {
    if (values('iface').length === 0) throw new RangeError(`${device.name} needs iface=NAME`);
    const size = (key: string, usual: number): number => Number(values(key)[0] ?? usual);
    const [frame, block] = [size('framesz', 2048), size('blocksz', 4096)];
    if (frame % 16 || block % 4096 || !(size('framecnt', 512) % Math.floor(block / frame) === 0)) {
      throw new RangeError(
        `${device.name} needs framesz a multiple of 16, blocksz a multiple of 4096 that holds ` +
          `a frame, and framecnt a whole number of blocks; they are ${frame}, ${block} and ${size('framecnt', 512)}`,
      );
    }
    device.minDataRoom = frame;
  },
};
