import { setImmediate as nextTurn } from 'node:timers/promises';
import { RuleHeader, type FlowRefusal } from '../support/boundary';
import * as check from '../support/check';
import { toFlowError, type FlowError } from './flow-error';
import { Packer, type FlowRuleInput } from './rule/pack';

export const MAX_RULES = 2 ** 22;
/** Packed between two turns of the event loop. */
const RULES_A_TURN = 8192;
const FLAGS_AT = 12;

export type Side = 'ingress' | 'egress';

/** Transfer rules see received packets too. */
export function sideOf(packed: Uint8Array, at = 0): Side {
  return (packed[at + FLAGS_AT] as number) & 2 ? 'egress' : 'ingress';
}

export function packOne(rule: FlowRuleInput, name = 'rule'): Uint8Array {
  const packer = new Packer();
  packer.add(name, rule);
  // A copy, as the packer's buffer is much longer.
  return new Uint8Array(packer.take());
}

export function checkRuleCount(count: number): number {
  if (count <= MAX_RULES) return count;
  throw check.outOfRange('the number of rules', `at most ${MAX_RULES}`, count);
}

/** Packed rules that are created together. */
export class Batch {
  readonly #starts: number[] = [];
  readonly sides = new Set<Side>();

  /** `nameOf` is for errors, when there may be several rules. */
  constructor(
    readonly bytes: Uint8Array,
    private readonly nameOf?: (index: number) => string,
  ) {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < bytes.length; at += view.getUint32(at + RuleHeader.sizeU32, true)) {
      this.#starts.push(at);
      this.sides.add(sideOf(bytes, at));
    }
  }

  static async of(
    rules: Iterable<FlowRuleInput>,
    nameOf = (index: number) => `rules[${index}]`,
  ): Promise<Batch> {
    const packer = new Packer();
    let count = 0;
    for (const rule of rules) {
      checkRuleCount(count + 1);
      try {
        packer.add('rule', rule);
      } catch (error) {
        // Again, so that only a rule that fails pays for its name.
        packer.add(nameOf(count), rule);
        throw error;
      }
      if (++count % RULES_A_TURN === 0) await nextTurn();
    }
    return new Batch(packer.take(), nameOf);
  }

  get length(): number {
    return this.#starts.length;
  }

  at(index: number): Uint8Array {
    return this.bytes.subarray(this.#starts[index], this.#starts[index + 1]);
  }

  indexesOn(side: Side): number[] {
    return [...this.#starts.keys()].filter(
      (index) => sideOf(this.bytes, this.#starts[index]) === side,
    );
  }

  error(failure: FlowRefusal, index: number): FlowError {
    if (index < 0) return toFlowError(failure);
    return toFlowError(failure, this.at(index), this.nameOf?.(index), this.nameOf && index);
  }
}
