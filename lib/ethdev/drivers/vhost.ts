import { bit, number } from './arguments';
import type { Driver } from './driver';
import { DECIMAL_OR_HEX, SOCKET_QUIRKS, socketPath } from './socket-arguments';

export const VHOST: Driver = {
  name: 'net_vhost',
  prefix: /^(net|eth)_vhost/,
  keys: {
    iface: socketPath,
    client: bit,
    queues: number(1, 1024, DECIMAL_OR_HEX),
    tso: bit,
    'linear-buffer': bit,
    'ext-buffer': bit,
    'legacy-ol-flags': bit,
    'iommu-support': bit,
    'postcopy-support': bit,
  },
  quirks: { ...SOCKET_QUIRKS, freesSent: true, leavesUnfinished: true },
  refine(device, values) {
    if (values('iface').length === 0) throw new RangeError(`${device.name} needs iface=PATH`);
  },
};
