// Seeded route tables shaped like the Internet's: aggregates, with more specific routes inside.
import { seededRandom, shuffled, type Random } from './random';

export type Family = 4 | 6;
export type Order = 'random' | 'sorted';

export interface RouteSet {
  /** The prefixes, all different, in random order. */
  random: string[];
  /** The same in order of address. */
  sorted: string[];
  /** One prefix for each aggregate, around its longest routes. All their addresses have a route. */
  destinations: string[];
}

/** Addresses are numbers that hold the first `bits` bits, as no route is longer. */
interface Shape {
  bits: number;
  aggregateLength: number;
  /** The percentage of the more specific routes that has each length. */
  lengths: Record<number, number>;
  /** A random address in forwardable unicast space. */
  pick(random: Random): number;
  format(address: number): string;
}

export const NEXT_HOPS = 16;
const ROUTES_PER_AGGREGATE = 20;
/** The routes of an aggregate cluster in a range of 256 of the longest prefixes. */
const CLUSTER_BITS = 8;
/** The first 12 bits of the regional registries' main IPv6 blocks. */
const REGISTRIES = [0x240, 0x260, 0x280, 0x2a0, 0x2c0];

const SHAPES: Record<Family, Shape> = {
  4: {
    bits: 24,
    aggregateLength: 16,
    lengths: { 17: 1, 18: 2, 19: 3, 20: 5, 21: 5, 22: 12, 23: 10, 24: 62 },
    pick(random) {
      for (;;) {
        const first = 1 + random(223);
        if (first !== 127 && first !== 169) return first * 2 ** 16 + random(2 ** 16);
      }
    },
    format: (address) => `${address >> 16}.${(address >> 8) & 255}.${address & 255}.0`,
  },
  6: {
    bits: 48,
    aggregateLength: 32,
    lengths: { 36: 5, 40: 11, 42: 2, 44: 12, 45: 2, 46: 4, 47: 4, 48: 60 },
    pick: (random) =>
      (REGISTRIES[random(REGISTRIES.length)] ?? 0) * 2 ** 36 +
      random(2 ** 20) * 2 ** 16 +
      random(2 ** 16),
    format: (address) => `${address.toString(16).replace(/..../g, '$&:')}:`,
  },
};

/** Fresh strings that lie in memory in this order, as lines read from a file do. */
function asRead(lines: string[]): string[] {
  return lines.join('\n').split('\n');
}

/** A next hop that depends only on the prefix, so that every side has the same one. */
export function hopOf(prefix: string): number {
  let hash = 0;
  for (let i = 0; i < prefix.length; i++) hash = (hash * 31 + prefix.charCodeAt(i)) % 65521;
  return hash % NEXT_HOPS;
}

/** `count` is a multiple of 20, and at most a million, which nearly fills the IPv4 space. */
export function makeRouteSet(family: Family, count: number): RouteSet {
  const shape = SHAPES[family];
  const random = seededRandom();
  const lengths = Object.entries(shape.lengths).flatMap(([length, percent]) =>
    Array<number>(percent).fill(Number(length)),
  );
  // A prefix is packed into one number that sorts by address, then by length.
  const pack = (address: number, length: number): number =>
    (address - (address % 2 ** (shape.bits - length))) * 64 + length;
  const format = (key: number): string => `${shape.format(Math.floor(key / 64))}/${key % 64}`;

  const aggregates = new Set<number>();
  const keys: number[] = [];
  const destinations: string[] = [];
  while (keys.length < count) {
    const address = shape.pick(random);
    const aggregate = pack(address, shape.aggregateLength);
    if (aggregates.has(aggregate)) continue;
    aggregates.add(aggregate);

    const cluster = address - (address % 2 ** CLUSTER_BITS);
    const routes = new Set([aggregate]);
    while (routes.size < ROUTES_PER_AGGREGATE) {
      const length = lengths[random(lengths.length)] ?? shape.bits;
      routes.add(pack(cluster + random(2 ** CLUSTER_BITS), length));
    }
    keys.push(...routes);
    destinations.push(format(pack(cluster, shape.bits - CLUSTER_BITS)));
  }
  const sorted = Array.from(Float64Array.from(keys).sort(), format);
  return { random: asRead(shuffled(sorted, random)), sorted: asRead(sorted), destinations };
}
