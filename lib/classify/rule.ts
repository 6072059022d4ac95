// What a classifier's rule is, and the check of one.
import { checkPrefix, emptyPrefix, type Prefix } from '../support/address';
import { ClassifierLimit } from '../support/boundary';
import * as check from '../support/check';

/** Matches where the bits of `mask` are the same as in `value`. */
export interface MaskedValue {
  /** The bits to compare with. */
  value: number;
  /** Which bits count. */
  mask: number;
}

/** One port, a range that includes both ends, or any mask. */
export type PortMatch = number | { from: number; to: number } | MaskedValue;

/** A field that is left out matches anything. A rule with no address is for IPv4 and IPv6 alike. */
export interface ClassifierRule {
  /** A prefix, or a bare address. Bits past the prefix length are ignored. */
  src?: string;
  /** A prefix or a bare address, of the same family as `src`. */
  dst?: string;
  /** The transport header's source port. */
  srcPort?: PortMatch;
  /** The transport header's destination port. */
  dstPort?: PortMatch;
  /** One of `IpProtocol`, or any mask. */
  protocol?: number | MaskedValue;
  /** The lowest wins, and of equals the one added first. Default 0. */
  priority?: number;
  /** The edge that its packets take at a classify node. Default `'match'`. */
  label?: string;
}

export const MAX_RULES: number = ClassifierLimit.rules;
export const MAX_PORT = 0xffff;
export const MAX_PRIORITY = 2 ** 32 - 1;

const KEYS = ['src', 'dst', 'srcPort', 'dstPort', 'protocol', 'priority', 'label'] as const;

function checkMasked(name: string, value: unknown, max: number): number | MaskedValue {
  if (typeof value !== 'object') return check.integer(name, value, 0, max);
  const given = check.options(name, value, ['value', 'mask']);
  return Object.freeze({
    value: check.integer(`${name}.value`, given.value, 0, max),
    mask: check.integer(`${name}.mask`, given.mask, 0, max),
  });
}

function checkPort(name: string, value: unknown): PortMatch {
  if (typeof value === 'number') return check.integer(name, value, 0, MAX_PORT);
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw check.wrongType(name, 'a port, { from, to } or { value, mask }', value);
  }
  if ('value' in value || 'mask' in value) return checkMasked(name, value, MAX_PORT);
  const given = check.options(name, value, ['from', 'to']);
  const from = check.integer(`${name}.from`, given.from, 0, MAX_PORT);
  return Object.freeze({ from, to: check.integer(`${name}.to`, given.to, from, MAX_PORT) });
}

const scratch = emptyPrefix();

/** Returns a frozen copy, so that nothing the caller does later can change it. */
export function checkRule(name: string, value: unknown): Readonly<ClassifierRule> {
  const { src, dst, srcPort, dstPort, protocol, priority, label } = check.options(
    name,
    value,
    KEYS,
  );
  const familyOf = (side: string, text: unknown): Prefix['family'] | undefined =>
    text === undefined ? undefined : checkPrefix(`${name}.${side}`, text, scratch).family;
  const [srcFamily, dstFamily] = [familyOf('src', src), familyOf('dst', dst)];
  if (srcFamily && dstFamily && srcFamily !== dstFamily) {
    throw check.outOfRange(`${name}.dst`, `an IPv${srcFamily} prefix, as src is`, dst);
  }

  const rule: ClassifierRule = {};
  if (src !== undefined) rule.src = src as string;
  if (dst !== undefined) rule.dst = dst as string;
  if (srcPort !== undefined) rule.srcPort = checkPort(`${name}.srcPort`, srcPort);
  if (dstPort !== undefined) rule.dstPort = checkPort(`${name}.dstPort`, dstPort);
  if (protocol !== undefined) rule.protocol = checkMasked(`${name}.protocol`, protocol, 0xff);
  if (priority !== undefined) {
    rule.priority = check.integer(`${name}.priority`, priority, 0, MAX_PRIORITY);
  }
  if (label !== undefined) rule.label = check.string(`${name}.label`, label);
  return Object.freeze(rule);
}
