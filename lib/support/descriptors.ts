import { closeSync, openSync } from 'node:fs';
import { DpdkError, MORE_DESCRIPTORS } from './errors';

/** What a driver may have opened, and closed again when it failed. */
const DRIVER_DESCRIPTORS = 8;
/** What drivers report, whatever the cause. */
const VAGUE_CODES = ['EPERM', 'EINVAL', 'ENODEV'];

/** Counts up to `most`. */
function freeDescriptors(most: number): number {
  const opened: number[] = [];
  try {
    while (opened.length < most) opened.push(openSync('/dev/null', 'r'));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EMFILE') return opened.length;
  } finally {
    for (const fd of opened) closeSync(fd);
  }
  return most;
}

/** For a step that would fail for good, or abort, if it ran out of descriptors. */
export function requireDescriptors(count: number, operation: string, purpose: string): void {
  const free = freeDescriptors(count);
  if (free === count) return;
  const reason = `${purpose} needs ${count} free file descriptors, and there are ${free}`;
  throw new DpdkError('EMFILE', operation, reason, MORE_DESCRIPTORS);
}

/** Rethrows a driver's failure, as EMFILE if it came with hardly any descriptors left. */
export function blameDescriptors(error: DpdkError): never {
  if (!VAGUE_CODES.includes(error.code)) throw error;
  if (freeDescriptors(DRIVER_DESCRIPTORS) === DRIVER_DESCRIPTORS) throw error;
  const reason = `${error.reason}, and the process is short of file descriptors`;
  throw new DpdkError('EMFILE', error.operation, reason, MORE_DESCRIPTORS);
}
