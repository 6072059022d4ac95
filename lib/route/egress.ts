// The ports that routes lead to. Only the Eal's thread has Port objects, so others go by ids.
import { Session } from '../eal/session';
import { distantPort, isDistantPort } from '../ethdev/distant-port';
import { Port } from '../ethdev/port';
import * as check from '../support/check';
import { INTERNAL } from '../support/internal';

export function checkEgress(name: string, port: unknown): Port {
  if (Session.current && typeof port === 'number') {
    throw check.wrongType(name, "a Port, such as eal.port(0), on the Eal's own thread", port);
  }
  if (Session.current) return check.instance(name, port, Port);
  if (isDistantPort(port)) return port;
  if (port instanceof Port) return check.instance(name, port, Port);
  return distantPort(check.integer(name, port, 0, 1023, "a port's id"));
}

/** Another port may have taken a closed one's id. */
export function requireOpen(port: Port, operation: string): void {
  if (port instanceof Port) port[INTERNAL].use(operation);
}

export function portFinder(): (id: number) => Port {
  const ports = new Map(Session.current?.all(Port).map((port) => [port.id, port]));
  return (id) => ports.get(id) ?? distantPort(id);
}
