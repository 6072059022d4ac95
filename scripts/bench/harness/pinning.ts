import { execFileSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { allowedCpus } from './machine';

/** The CPUs of a contender's first and second thread. Ask before pinning the main thread. */
export function contenderCpus(): [number, number] {
  const [first, second] = allowedCpus().reverse();
  if (first !== undefined && second !== undefined) return [first, second];
  throw new Error('the comparison with C needs two CPUs');
}

/** Only this thread, so that V8's compiler and collector keep the use of the other CPUs. */
export function pinThread(cpu: number): void {
  execFileSync('taskset', ['-pc', `${cpu}`, basename(readlinkSync('/proc/thread-self'))]);
}
