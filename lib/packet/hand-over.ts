// Gives a new cursor object its dissection in time for its field initialisers. A private field
// that a constructor assigns has been written twice, and V8 then no longer treats it as a constant.
import { noConstructor } from '../support/guard';
import type { Dissection } from './dissection';

let current: Dissection | undefined;

export function handOver<T>(dissection: Dissection, construct: () => T): T {
  const outer = current;
  current = dissection;
  try {
    return construct();
  } finally {
    current = outer;
  }
}

export function handedOver(): Dissection {
  if (current) return current;
  throw noConstructor('Packet', 'use Packet.from() or Packet.build()');
}
