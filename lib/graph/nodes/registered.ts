import { describeNode, type NodeDefinition } from '../definition';

/**
 * Places a node that a C library registered, with a target for each of its edges in order.
 * The bench runs its C++ peer this way. It is not public, as such a node can crash the process.
 */
export function unsafeRegistered(name: string, next: readonly string[]): NodeDefinition {
  return describeNode('unsafeRegistered', {
    edges: next.map((target, index) => [`${index}`, target] as const),
    prepare: () => ({ settings: { name } }),
  });
}
