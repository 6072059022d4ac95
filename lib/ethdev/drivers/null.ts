import { MAX_DATA_ROOM } from '../../mbuf/mempool';
import { bit, number } from './arguments';
import type { Driver } from './driver';

export const NULL: Driver = {
  name: 'net_null',
  prefix: /^(net|eth)_null/,
  keys: {
    size: number(1, MAX_DATA_ROOM, /^([1-9]\d*|0|0x[0-9a-f]+)$/i),
    copy: bit,
    'no-rx': bit,
  },
  quirks: { takesChains: true, noRxInterrupts: true, needsWholeBursts: false, freesSent: true },
  refine(device, values) {
    device.minDataRoom = Number(values('size')[0] ?? 64);
    if (values('copy')[0] === '1' && values('no-rx')[0] === '1') {
      throw new RangeError(`${device.name} takes copy=1 or no-rx=1, not both`);
    }
  },
};
