import { native } from '../support/addon';
import * as check from '../support/check';
import { DpdkError, hasCode } from '../support/errors';
import { freeHugepageMegabytes, nodeShortage, numaNodes } from './memory';

/**
 * Rethrows a failure to take memory on these NUMA nodes, naming the one that has the least. A driver's
 * error may have any code, and is put down to its node if that has nothing left.
 */
export function blameNode(error: unknown, sockets: readonly (number | undefined)[]): never {
  const free = (node: number): number => freeHugepageMegabytes('', node);
  const [node] = sockets.filter((socket) => socket !== undefined).sort((a, b) => free(a) - free(b));
  if (node === undefined || !(error instanceof DpdkError) || !native().runtimeInfo().hugepages)
    throw error;
  const nodes = numaNodes();
  if (node > 0 && !nodes.includes(node))
    throw check.outOfRange('socket', `one of this machine's NUMA nodes (${nodes.join()})`, node);
  const probing = error.operation === 'rte_dev_probe' && !hasCode(error, 'EEXIST');
  const short = hasCode(error, 'ENOMEM') || (probing && free(node) === 0);
  throw short && nodes.length > 1 ? nodeShortage(error.operation, error.reason, node) : error;
}
