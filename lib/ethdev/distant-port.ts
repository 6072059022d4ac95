import { DpdkError } from '../support/errors';
import { Port } from './port';

const known = new Map<number, Port>();

/** Stands for a port on a thread other than the Eal's. It has the id, and refuses all else. */
export function distantPort(id: number): Port {
  let port = known.get(id);
  if (port) return port;
  port = { id } as Port;
  for (const key of ['name', 'info', ...Object.getOwnPropertyNames(Port.prototype)]) {
    if (key === 'constructor') continue;
    const get = (): never => {
      const reason = `port ${id} belongs to the thread that called Eal.init, and this one has only its id`;
      throw new DpdkError('EPERM', key, reason, 'send that thread a message');
    };
    Object.defineProperty(port, key, { get });
  }
  Object.freeze(port);
  known.set(id, port);
  return port;
}

export function isDistantPort(value: unknown): value is Port {
  return [...known.values()].includes(value as Port);
}
