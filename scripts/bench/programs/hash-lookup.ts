// Looks up every key in a Hash. A key's value is its place in the first file.
// Usage: hash-lookup INSERTED-KEYS WANTED-KEYS
import { readFileSync } from 'node:fs';
import { Eal, Hash } from 'node-dpdk';
import { KEY_SIZE } from '../inputs/keys';
import { serveTasks, type Task } from './serve-tasks';

const [inserted, wanted] = process.argv.slice(2).map((file) => readFileSync(file)) as [
  Buffer,
  Buffer,
];
const count = inserted.length / KEY_SIZE;
const output = new Float64Array(count);

function keysInGroups(size: number): Buffer[] {
  const bytes = size * KEY_SIZE;
  return Array.from({ length: count / size }, (_, i) =>
    wanted.subarray(i * bytes, (i + 1) * bytes),
  );
}

function bulk(hash: Hash, keysPerCall: number): Task {
  const keys = keysInGroups(keysPerCall);
  const values = keys.map((_, i) => output.subarray(i * keysPerCall, (i + 1) * keysPerCall));
  const pass = (): number => {
    let hits = 0;
    for (let i = 0; i < keys.length; i++) hits += hash.lookupBulk(keys[i] as Buffer, values[i]);
    if (hits !== count) throw new Error(`found ${hits} of ${count} keys`);
    return count;
  };
  return { pass, output };
}

function single(hash: Hash): Task {
  const keys = keysInGroups(1);
  const pass = (): number => {
    for (let i = 0; i < count; i++) output[i] = hash.get(keys[i] as Buffer) ?? -1;
    return count;
  };
  return { pass, output };
}

async function main(): Promise<void> {
  await Eal.init({ hugepages: false });
  const hash = new Hash({ capacity: count, keySize: KEY_SIZE });
  hash.addBulk(
    inserted,
    output.map((_, place) => place),
  );
  await serveTasks({ bulk: (size) => bulk(hash, Number(size)), single: () => single(hash) });
}

void main();
