import { native } from '../support/addon';
import type { Addon } from '../support/boundary';
import { TaskQueue } from '../support/task-queue';

const changes = new TaskQueue();

/**
 * For each call that changes a port's software rules. It may wait for every lcore, and does so on
 * one of Node's few pool threads. So that a stalled lcore cannot take them all, those of all ports
 * go one at a time.
 */
export function change<Result>(call: (addon: Addon) => Promise<Result>): Promise<Result> {
  return changes.run(() => call(native()));
}
