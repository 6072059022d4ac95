import * as check from '../../support/check';
import { describeNode, noSettings, type NodeDefinition } from '../definition';

/** Options of `nodes.drop`. */
export interface DropOptions {
  /** The name that its packets have in `stats().dropped`. Default: the node's name. */
  reason?: string;
}

/** Frees packets and counts them. */
export function drop(options: DropOptions = {}): NodeDefinition {
  const given = check.options('options', options, ['reason']);
  return describeNode('drop', {
    edges: [],
    dropReason: check.optional(check.string, 'reason', given.reason),
    prepare: noSettings,
  });
}
