// The work of hash-lookup.ts, by a Map with string keys.
// Usage: map-lookup INSERTED-KEYS WANTED-KEYS
import { readFileSync } from 'node:fs';
import { KEY_SIZE } from '../inputs/keys';
import { serveTasks } from './serve-tasks';

function stringAt(keys: Buffer, place: number): string {
  return keys.toString('latin1', place * KEY_SIZE, (place + 1) * KEY_SIZE);
}

const inserted = readFileSync(process.argv[2] ?? '');
const wanted = readFileSync(process.argv[3] ?? '');
const output = new Float64Array(inserted.length / KEY_SIZE);
const map = new Map(Array.from(output, (_, place) => [stringAt(inserted, place), place]));
// V8 keeps a string's hash in the string, so these are hashed only in the first pass.
const strings = Array.from(output, (_, place) => stringAt(wanted, place));

function fromStrings(): number {
  for (let i = 0; i < output.length; i++) output[i] = map.get(strings[i] as string) ?? -1;
  return output.length;
}

function fromBytes(): number {
  for (let i = 0; i < output.length; i++) output[i] = map.get(stringAt(wanted, i)) ?? -1;
  return output.length;
}

void serveTasks({
  strings: () => ({ pass: fromStrings, output }),
  bytes: () => ({ pass: fromBytes, output }),
});
