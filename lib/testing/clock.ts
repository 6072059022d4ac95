// Taken at load, and not from the globals, so that a test's fake timers do not stop them.
import { performance } from 'node:perf_hooks';
import * as timers from 'node:timers';
import * as check from '../support/check';

export const { setTimeout, clearTimeout } = timers;
export const now = (): number => performance.now();
export const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 1));

export function checkTimeout(value: unknown): number {
  return check.integer('timeout', value, 100, 2 ** 28, 'milliseconds');
}
