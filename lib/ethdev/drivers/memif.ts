import { anything, number, oneOf } from './arguments';
import type { Driver } from './driver';
import { macAddress, SOCKET_QUIRKS, socketPath } from './socket-arguments';

const yesOrNo = oneOf('yes', 'no');
const owner = number(0, 2 ** 32 - 2);

export const MEMIF: Driver = {
  name: 'net_memif',
  prefix: /^net_memif/,
  keys: {
    role: oneOf('server', 'client', 'master', 'slave'),
    id: number(0, 2 ** 32 - 1),
    socket: socketPath,
    'socket-abstract': yesOrNo,
    'owner-uid': owner,
    'owner-gid': owner,
    secret: anything,
    mac: macAddress,
    bsize: number(1, 65535),
    rsize: number(1, 14),
    'zero-copy': yesOrNo,
  },
  quirks: { ...SOCKET_QUIRKS, noRxInterrupts: true, freesSent: true },
  refine(device, values) {
    const serves = /server|master/.test(values('role')[0] ?? '');
    if (!serves && values('zero-copy')[0] === 'yes') {
      throw new RangeError(
        `${device.name} cannot take zero-copy=yes: when its server leaves, the driver loses ` +
          "the mbufs in its rings and closes the descriptor of the EAL's memory",
      );
    }
  },
};
