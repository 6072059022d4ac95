// Hashes a file of tuples. A task is named after its method.
// Usage: toeplitz-bulk KEY-FILE TUPLES-FILE TUPLE-SIZE
import { readFileSync } from 'node:fs';
import { Toeplitz } from 'node-dpdk';
import { serveTasks, type Task } from './serve-tasks';

const [keyFile = '', tuplesFile = '', size] = process.argv.slice(2);
const [tuples, tupleSize] = [readFileSync(tuplesFile), Number(size)];
const output = new Uint32Array(tuples.length / tupleSize);

function task(method: Toeplitz['method']): Task {
  const toeplitz = new Toeplitz(readFileSync(keyFile), { method });
  return { pass: () => toeplitz.hashBulk(tuples, tupleSize, output), output };
}

void serveTasks({ gfni: () => task('gfni'), table: () => task('table') });
