// What a port may not do while a bond has it.
import { DpdkError } from '../support/errors';
import { INTERNAL } from '../support/internal';
import type { Port } from './port';

/** The operations, as handles are told them, that would change a member or use its queues. */
const DIRECT_USE = new Set([
  ...['send', 'receive', 'setMac', 'setPromiscuous', 'setRss', 'resetStats'],
  ...['graph.start', 'loop.start', 'bind', 'add', 'replace', 'load'],
]);

const bonds = new WeakMap<Port, Port>();
let bondIsActing = false;

export function requireNoBond(port: Port, operation: string): void {
  const bond = bonds.get(port);
  if (!bond || bond.closed || bondIsActing) return;
  const reason = `${port[INTERNAL].label} is a member of ${bond[INTERNAL].label}`;
  throw new DpdkError('EBUSY', operation, reason, 'use the bond, or remove the port from it');
}

export function enlist(port: Port, bond: Port): void {
  bonds.set(port, bond);
  port[INTERNAL].guard = (operation) => {
    if (DIRECT_USE.has(operation)) requireNoBond(port, operation);
  };
}

export function discharge(port: Port): void {
  bonds.delete(port);
  port[INTERNAL].guard = undefined;
}

/** Lets a bond call its members. It covers only what the call does before it first waits. */
export function asBond<T>(call: () => T): T {
  const before = bondIsActing;
  bondIsActing = true;
  try {
    return call();
  } finally {
    bondIsActing = before;
  }
}
