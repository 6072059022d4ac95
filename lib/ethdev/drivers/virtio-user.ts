import { statSync } from 'node:fs';
import * as check from '../../support/check';
import { bit, iface, number, oneOf, path } from './arguments';
import { dpdkFrom, type Driver } from './driver';
import { DECIMAL_OR_HEX, macAddress, SOCKET_QUIRKS, socketPath } from './socket-arguments';

const SPEEDS = ['10000', '20000', '25000', '40000', '50000', '56000', '100000', '200000'];

function isDevice(file: string): boolean {
  try {
    return statSync(file).isCharacterDevice();
  } catch {
    return false;
  }
}

export const VIRTIO_USER: Driver = {
  name: 'net_virtio_user',
  prefix: /^(net_)?virtio_user/,
  keys: {
    path,
    server: bit,
    iface,
    mac: macAddress,
    queues: (name, value) => number(1, dpdkFrom(23.03) ? 128 : 8, DECIMAL_OR_HEX)(name, value),
    cq: bit,
    queue_size: number(16, 32768, DECIMAL_OR_HEX),
    mrg_rxbuf: bit,
    in_order: bit,
    packed_vq: bit,
    vectorized: bit,
    speed: (name, value) => oneOf(...SPEEDS, ...(dpdkFrom(23.03) ? ['400000'] : []))(name, value),
  },
  quirks: SOCKET_QUIRKS,
  refine({ name }, values) {
    const [file] = values('path');
    if (file === undefined) throw new RangeError(`${name} needs path=PATH`);
    if (!isDevice(file)) {
      socketPath(`path of ${name}`, file);
      if (values('iface').length > 0) {
        throw new RangeError(`${name} takes iface only with a device such as path=/dev/vhost-net`);
      }
    } else if (values('server')[0] === '1') {
      throw new RangeError(`${name} takes server=1 only with the path of a socket`);
    }
    if (Number(values('queues')[0] ?? 1) > 1 && values('cq')[0] === '0') {
      throw new RangeError(`${name} needs its control queue for several queues, so not cq=0`);
    }
    const size = Number(values('queue_size')[0] ?? 256);
    const packed = values('packed_vq')[0] === '1';
    // The driver refills a quarter of a small ring at once, in steps of four.
    if (packed ? size < 128 && size % 16 > 3 : size & (size - 1)) {
      const expected = packed ? 'a multiple of 16, or at least 128' : 'a power of 2';
      throw check.outOfRange(`queue_size of ${name}`, expected, size);
    }
  },
};
