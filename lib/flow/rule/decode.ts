// From a packed rule to the canonical object form.
import { RuleDirection, RuleHeader } from '../../support/boundary';
import { ACTION_LAYOUTS } from './action-layouts';
import { ITEM_LAYOUTS } from './layout';
import { type Entry, isStated, Reader, readValue } from './reader';
import type { CanonicalAction, CanonicalItem, CanonicalRule } from './types';
import { type Codes, MASK, PART_NAMES, RULE_HEADER, SPEC } from './writer';

type SplitRule = Omit<CanonicalRule, 'pattern' | 'actions'> &
  Record<'pattern' | 'actions', Entry[]>;

export function splitRule(bytes: Buffer, codes: Codes): SplitRule {
  const reader = new Reader(bytes, RULE_HEADER);
  const flags = bytes.readUInt8(RuleHeader.directionsU8);
  const has = (direction: RuleDirection): boolean =>
    (flags & (1 << RuleDirection.indexOf(direction))) !== 0;
  return {
    group: bytes.readUInt32LE(RuleHeader.groupU32),
    priority: bytes.readUInt32LE(RuleHeader.priorityU32),
    ingress: has('ingress'),
    egress: has('egress'),
    transfer: has('transfer'),
    pattern: Array.from({ length: bytes.readUInt8(RuleHeader.itemsU8) }, () =>
      reader.item(ITEM_LAYOUTS, codes.items),
    ),
    actions: Array.from({ length: bytes.readUInt8(RuleHeader.actionsU8) }, () =>
      reader.action(ACTION_LAYOUTS, codes.actions),
    ),
  };
}

export function decodeItem(entry: Entry): CanonicalItem {
  const item: Record<string, unknown> = { type: entry.layout.type };
  PART_NAMES.forEach((name, part) => {
    if (!entry.parts[part]) return;
    const values = entry.layout.canonical
      .filter((member) => isStated(entry, member, part))
      .filter(({ kind }) => kind !== 'choice' || part !== MASK)
      .map((member) => [member.name, readValue(entry, member, part)]);
    item[name] = Object.freeze(Object.fromEntries(values));
  });
  return Object.freeze(item) as CanonicalItem;
}

function decodeAction(entry: Entry, codes: Codes): CanonicalAction {
  const { type, codec, canonical } = entry.layout;
  const action: Record<string, unknown> = {
    type,
    ...codec?.decode(entry.parts[SPEC] as Buffer, codes),
  };
  for (const member of canonical) action[member.name] = readValue(entry, member, SPEC);
  return Object.freeze(action) as CanonicalAction;
}

export function decodeRule(bytes: Buffer, codes: Codes): CanonicalRule {
  const rule = splitRule(bytes, codes);
  return {
    ...rule,
    pattern: Object.freeze(rule.pattern.map(decodeItem)),
    actions: Object.freeze(rule.actions.map((entry) => decodeAction(entry, codes))),
  };
}
