// Opens the shared objects in a script's options, which reach the lcore as clones.
import { types } from 'node:util';
import { markOf } from '../../eal/shared';
import { Hash } from '../../hash/hash';
import { HashList } from '../../hash/hash-list';
import { Rcu } from '../../rcu/rcu';
import { PacketRing } from '../../ring/packet-ring';
import { Ring } from '../../ring/ring';
import * as check from '../../support/check';
import { PredictableRss } from '../../thash/predictable-rss';
import { Toeplitz } from '../../thash/toeplitz';

export interface Closable {
  close(): void;
}

const CLASSES = new Map<unknown, { from(shared: unknown): Closable }>(
  Object.entries({ Ring, PacketRing, Rcu, Hash, HashList, Toeplitz, PredictableRss }),
);

/** Changes `options` in place, at any depth, and adds what it opens to `opened`. */
export function openSharedIn(options: unknown, opened: Closable[]): unknown {
  const seen = new Map<object, unknown>();
  const visit = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
    if (seen.has(value)) return seen.get(value);
    const { kind, ticket } = markOf(value) ?? {};
    if (ticket) {
      throw new TypeError(
        'options has a ticket, which only one lcore could use; give the object itself, and keep it open until the graph has started',
      );
    }
    if (kind !== undefined && !CLASSES.has(kind)) {
      throw new TypeError(
        `options has a ${check.show(kind).slice(1, -1)}, which cannot leave its thread; give its Rcu`,
      );
    }
    const object = CLASSES.get(kind)?.from(value);
    seen.set(value, object ?? value);
    if (object) {
      opened.push(object);
    } else if (types.isMap(value)) {
      const entries = [...value];
      value.clear();
      for (const [key, item] of entries) value.set(visit(key), visit(item));
    } else if (types.isSet(value)) {
      const items = [...value];
      value.clear();
      for (const item of items) value.add(visit(item));
    } else {
      const record = value as Record<string, unknown>;
      for (const [key, item] of Object.entries(record))
        if (typeof item === 'object') record[key] = visit(item);
    }
    return object ?? value;
  };
  return visit(options);
}
