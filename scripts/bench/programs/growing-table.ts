// Fills an empty HashList or Map, and prints a Costs or a Pauses. These are separate runs because
// reading the clock around each insert would add to its cost.
// Usage: node --expose-gc growing-table HashList|Map ENTRIES costs|pauses
import { Eal, HashList } from 'node-dpdk';
import { checksumOf } from '../harness/checksum';
import { KEY_SIZE, keyAt } from '../inputs/keys';
import { seededRandom } from '../inputs/random';

export type Kind = 'HashList' | 'Map';

/** Nanoseconds and bytes, for each entry. */
export interface Costs {
  insert: number;
  lookup: number;
  bytes: number;
  resident: number;
  checksum: number;
}

/** In microseconds. */
export interface Pauses {
  p9999: number;
  slowest: number;
  /** The slowest of as many timings of nothing. */
  floor: number;
  checksum: number;
}

interface Table {
  set(key: Buffer, value: number): unknown;
  get(key: Buffer): number | undefined;
  size(): number;
  /** What grows as it takes memory. */
  bytes(): number;
}

const LOOKUPS = { costs: 1_000_000, pauses: 10_000 };
/** A small table is filled first, so that the code is compiled. */
const WARM_UP_ENTRIES = 20_000;

function makeTable(kind: Kind): Table {
  if (kind === 'Map') {
    const map = new Map<string, number>();
    return {
      set: (key, value) => map.set(key.toString('latin1'), value),
      get: (key) => map.get(key.toString('latin1')),
      size: () => map.size,
      bytes: () => process.memoryUsage().heapUsed,
    };
  }
  const list = new HashList<number>({ keySize: KEY_SIZE });
  return {
    set: (key, value) => list.set(key, value),
    get: (key) => list.get(key),
    size: () => list.size,
    bytes: () => list.memoryUsed,
  };
}

/** Nanoseconds for each. */
function timeAll(count: number, action: (index: number) => unknown): number {
  const start = performance.now();
  for (let i = 0; i < count; i++) action(i);
  return ((performance.now() - start) * 1e6) / count;
}

/** Microseconds of each, in ascending order. */
function timeEach(count: number, action: (index: number) => unknown): Float32Array {
  // Filled, so that its page faults come before the timing.
  const times = new Float32Array(count).fill(1);
  for (let i = 0, before = performance.now(); i < count; i++) {
    action(i);
    const now = performance.now();
    times[i] = (now - before) * 1000;
    before = now;
  }
  return times.sort();
}

function lookUp(table: Table, count: number, lookups: number): Pick<Costs, 'lookup' | 'checksum'> {
  if (table.size() !== count) throw new Error(`the table has ${table.size()} of ${count} entries`);
  const random = seededRandom();
  const wanted = new Int32Array(lookups).map(() => random(count));
  const found = new Int32Array(lookups).fill(-1);
  const lookup = timeAll(lookups, (i) => (found[i] = table.get(keyAt(wanted[i] as number)) ?? -1));
  return { lookup, checksum: checksumOf(found) };
}

function memoryOf(table: Table): [bytes: number, resident: number] {
  // The second collection waits for the first one's pages to be given back.
  for (let i = 0; i < 2; i++) (gc as () => void)();
  return [table.bytes(), process.memoryUsage.rss()];
}

function costs(table: Table, count: number, lookups: number): Costs {
  const before = memoryOf(table);
  const insert = timeAll(count, (i) => table.set(keyAt(i), i));
  const after = memoryOf(table);
  const [bytes, resident] = [(after[0] - before[0]) / count, (after[1] - before[1]) / count];
  return { insert, bytes, resident, ...lookUp(table, count, lookups) };
}

function pauses(table: Table, count: number, lookups: number): Pauses {
  const floor = timeEach(count, () => {}).at(-1) as number;
  const times = timeEach(count, (i) => table.set(keyAt(i), i));
  return {
    p9999: times[Math.ceil(count * 0.9999) - 1] as number,
    slowest: times.at(-1) as number,
    floor,
    checksum: lookUp(table, count, lookups).checksum,
  };
}

async function main(): Promise<void> {
  const [kind, entries, task] = process.argv.slice(2) as [Kind, string, keyof typeof LOOKUPS];
  if (kind === 'HashList') await Eal.init({ hugepages: false, memory: 2048 });
  const measure = { costs, pauses }[task];
  const [small, large] = [makeTable(kind), makeTable(kind)];
  measure(small, WARM_UP_ENTRIES, WARM_UP_ENTRIES);
  console.log(JSON.stringify(measure(large, Number(entries), LOOKUPS[task])));
  // Collected any sooner, the small table would be subtracted from the large one's memory.
  small.size();
}

void main();
