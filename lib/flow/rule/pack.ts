// Rules on their way to and from native code.
import { native } from '../../support/addon';
import * as check from '../../support/check';
import { DpdkError } from '../../support/errors';
import { ACTION_LAYOUTS } from './action-layouts';
import { encodeRule } from './encode';
import { type FlowRule, fromPacked } from './flow-rule';
import { ITEM_LAYOUTS, type Layout } from './layout';
import { parseText } from './parse';
import { Scanner } from './scanner';
import type { FlowRuleInit } from './types';
import { type Codes, Writer } from './writer';

/** A rule in any of its forms. */
export type FlowRuleInput = FlowRule | FlowRuleInit | string;

function valuesOf(layouts: Layout[], names: string[]): Uint8Array {
  return Uint8Array.from(layouts, ({ type }) => {
    const value = names.indexOf(type.toUpperCase());
    if (value < 0)
      throw new DpdkError('ENOTSUP', 'rte_flow_conv', `this DPDK does not know ${type}`);
    return value;
  });
}

let known: Codes | undefined;

/** DPDK renumbers its enums between releases, so they are asked for by name. */
function dpdkCodes(): Codes {
  return (known ??= {
    items: valuesOf(ITEM_LAYOUTS, native().flowItemNames()),
    actions: valuesOf(ACTION_LAYOUTS, native().flowActionNames()),
  });
}

export class Packer {
  private out = new Writer(dpdkCodes());

  /** Checks and appends a rule, which errors call `name`. A failure appends nothing. */
  add(name: string, rule: FlowRuleInput): void {
    const { out } = this;
    const start = out.length;
    try {
      if (typeof rule === 'string') parseText(new Scanner(rule, name), out);
      else if (typeof rule === 'object' && rule !== null) encodeRule(out, name, rule);
      else throw check.wrongType(name, "a FlowRule, a rule object or testpmd's text", rule);
    } catch (error) {
      out.rewind(start);
      throw error;
    }
  }

  /** All rules since the last call. The caller owns the bytes. */
  take(): Uint8Array {
    const { bytes, length, codes } = this.out;
    this.out = new Writer(codes);
    return bytes.subarray(0, length);
  }
}

/** The first rule in `bytes`. */
export function unpack(bytes: Uint8Array): FlowRule {
  return fromPacked(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), dpdkCodes());
}
