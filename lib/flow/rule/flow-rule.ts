import * as check from '../../support/check';
import { decodeRule } from './decode';
import { encodeRule } from './encode';
import { parseText } from './parse';
import { printRule } from './print';
import { Scanner } from './scanner';
import type { CanonicalAction, CanonicalItem, FlowRuleInit } from './types';
import { type Codes, TABLE_CODES, Writer } from './writer';

/** A rule that is already checked. */
class Packed {
  constructor(
    readonly bytes: Buffer,
    readonly codes: Codes,
  ) {}
}

function pack(rule: unknown): Buffer {
  const out = new Writer();
  encodeRule(out, 'rule', rule);
  return out.written();
}

export function fromPacked(bytes: Buffer, codes = TABLE_CODES): FlowRule {
  return new FlowRule(new Packed(bytes, codes) as unknown as FlowRuleInit);
}

/** A checked, immutable rte_flow rule. Its members are canonical, and are a valid `FlowRuleInit`. */
export class FlowRule {
  /** The group that it is in. Every packet starts in group 0. */
  declare readonly group: number;
  /** Lower goes first. */
  declare readonly priority: number;
  /** Whether it applies to received packets. */
  declare readonly ingress: boolean;
  /** Whether it applies to sent packets. */
  declare readonly egress: boolean;
  /** Whether it applies in the NIC's switch. */
  declare readonly transfer: boolean;
  /** Its items, from the outermost header inwards. */
  declare readonly pattern: readonly CanonicalItem[];
  /** Its actions in order, with their defaults filled in. */
  declare readonly actions: readonly CanonicalAction[];

  constructor(init: FlowRuleInit) {
    const { bytes, codes } = init instanceof Packed ? init : new Packed(pack(init), TABLE_CODES);
    Object.freeze(Object.assign(this, decodeRule(bytes, codes)));
  }

  /**
   * Reads what follows `flow create <port>` in testpmd, with or without that prefix, after any
   * `set` commands for its encapsulation. Errors have the members of `FlowTextPosition`.
   */
  static parse(text: string): FlowRule {
    if (typeof text !== 'string') throw check.wrongType('text', 'a string', text);
    const out = new Writer();
    parseText(new Scanner(text), out);
    return fromPacked(out.written());
  }

  /** The text that `parse` reads. Any `set` commands come first, on lines of their own. */
  toString(): string {
    return printRule(pack(this), '');
  }

  /** Whole lines to paste into testpmd. */
  toCommand(portId: number): string {
    return printRule(pack(this), `flow create ${check.integer('portId', portId, 0, 0xffff)} `);
  }
}
