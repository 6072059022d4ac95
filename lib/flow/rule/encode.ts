// From the object form to a packed rule, checking all of it on the way.
import * as check from '../../support/check';
import { ACTIONS_BY_TYPE, missingFields } from './action-layouts';
import { OTHER_ACTIONS } from './actions';
import { OTHER_ITEMS } from './items';
import { ITEMS_BY_TYPE, type Layout, type Member } from './layout';
import { nearest } from './nearest';
import { badValue, writeValue } from './object-values';
import {
  DIRECTIONS,
  LAST,
  MASK,
  MAX_ENTRIES,
  PART_NAMES,
  RULE_HEADER,
  SPEC,
  type Writer,
} from './writer';

type Plain = Record<string, unknown>;

const RULE_KEYS = ['group', 'priority', ...DIRECTIONS, 'pattern', 'actions'];

const isPlain = (value: unknown): value is Plain =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function unknownKey(name: string, key: string, known: string[]): TypeError {
  const list = known.join(', ') || 'none';
  return new TypeError(`${name} has the unknown key ${check.show(key)}; known: ${list}`);
}

class Encoder {
  /** The entry being written, for errors. */
  private list: 'pattern' | 'actions' = 'pattern';
  private index = 0;

  constructor(
    private readonly out: Writer,
    private readonly name: string,
  ) {}

  rule(value: unknown): void {
    const { out } = this;
    const rule = check.record(this.name, value);
    for (const key in rule) {
      if (key !== 'pattern' && key !== 'actions' && !RULE_KEYS.includes(key)) {
        throw unknownKey(this.name, key, RULE_KEYS);
      }
    }
    const group = this.u32('group', rule.group);
    const priority = this.u32('priority', rule.priority);
    const flags = this.directions(rule);
    const at = out.skip(RULE_HEADER);

    const { pattern, actions } = rule;
    const itemCount = this.beginList('pattern', pattern);
    for (; this.index < itemCount; this.index++) this.item((pattern as unknown[])[this.index]);
    const actionCount = this.beginList('actions', actions);
    const start = out.length;
    for (; this.index < actionCount; this.index++)
      this.action((actions as unknown[])[this.index], start);
    out.endRule(at, group, priority, flags, itemCount, actionCount);
  }

  private place(...keys: string[]): string {
    return [`${this.name}.${this.list}[${this.index}]`, ...keys].join('.');
  }

  private u32(key: string, value: unknown = 0): number {
    if (typeof value === 'number' && value >>> 0 === value) return value;
    return check.integer(`${this.name}.${key}`, value, 0, 0xffffffff);
  }

  private directions({ ingress, egress, transfer }: Plain): number {
    if (ingress === undefined && egress === undefined && transfer === undefined) return 1;
    return (
      this.bit('ingress', ingress) |
      (this.bit('egress', egress) << 1) |
      (this.bit('transfer', transfer) << 2)
    );
  }

  private bit(key: string, value: unknown = false): number {
    return Number(typeof value === 'boolean' ? value : check.boolean(`${this.name}.${key}`, value));
  }

  private beginList(list: 'pattern' | 'actions', value: unknown): number {
    this.list = list;
    this.index = 0;
    if (!Array.isArray(value)) throw check.wrongType(`${this.name}.${list}`, 'an array', value);
    const { length } = value;
    if (length <= MAX_ENTRIES) return length;
    throw new RangeError(
      `${this.name}.${list} must have at most ${MAX_ENTRIES} entries, got ${length}`,
    );
  }

  private layoutOf(entry: unknown, layouts: Map<string, Layout>, unsupported: string[]): Layout {
    if (!isPlain(entry)) throw check.wrongType(this.place(), 'an object', entry);
    const { type } = entry;
    const layout = layouts.get(type as string);
    if (layout) return layout;
    const name = this.place('type');
    const what = `the name of an ${this.list === 'pattern' ? 'item' : 'action'}`;
    if (typeof type !== 'string') throw check.wrongType(name, what, type);
    let hint = `the nearest is ${check.show(nearest(type, [...layouts.keys()]))}`;
    if (unsupported.includes(type)) hint = 'it is not supported here';
    if (type === 'end') hint = 'the array needs no end';
    throw new RangeError(`${name} must be ${what}, got ${check.show(type)}; ${hint}`);
  }

  private item(value: unknown): void {
    const { out } = this;
    let layout = this.layoutOf(value, ITEMS_BY_TYPE, OTHER_ITEMS);
    const item = value as Plain;
    if (layout.selector) layout = this.variant(layout, layout.selector, item);
    out.begin(layout);
    let hasParts = false;
    for (const key in item) {
      if (key === 'type') continue;
      const member = layout.byName.get(key);
      if (member) this.direct(member, item[key]);
      else if (layout.size > 0 && (key === 'spec' || key === 'mask' || key === 'last'))
        hasParts = true;
      else
        throw unknownKey(this.place(), key, [
          'type',
          ...layout.byName.keys(),
          ...(layout.size ? PART_NAMES : []),
        ]);
    }
    if (hasParts) this.parts(layout, item);
    const problem = out.endItem(layout);
    if (problem) throw new RangeError(`${this.place()} ${problem}`);
  }

  /** The layout of an item whose fields depend on one of them. */
  private variant(layout: Layout, selector: Member, item: Plain): Layout {
    const word = (item.spec as Plain | undefined)?.[selector.name] ?? item[selector.name];
    const variant = layout.variants.get(selector.choices.get(word as string) as number);
    if (variant) return variant;
    if (Object.keys(item).every((key) => key === 'type' || item[key] === undefined)) return layout;
    throw badValue(this.place(selector.name), selector, SPEC, word);
  }

  private direct(member: Member, value: unknown): void {
    if (value === undefined) return;
    const bits = writeValue(this.out, member, SPEC, value, true);
    if (bits >= 0) return this.out.setPrefix(member, bits);
    const name = this.place(member.name);
    if (
      !Array.isArray(value) ||
      member.exact ||
      member.kind === 'flag' ||
      member.kind === 'bytes'
    ) {
      throw badValue(name, member, SPEC, value, true);
    }
    this.range(name, member, value);
  }

  private range(name: string, member: Member, range: unknown[]): void {
    const { out } = this;
    if (range.length !== 2) throw check.outOfRange(name, 'a value or [first, last]', range);
    const [first, last] = [SPEC, LAST].map((part, n) => {
      const value = range[n];
      if (writeValue(out, member, part, value) < 0)
        throw badValue(`${name}[${n}]`, member, part, value);
      const at = out.open(member, part);
      return typeof value === 'string'
        ? out.bytes.subarray(at, at + member.size)
        : (value as number);
    });
    const descending =
      typeof first === 'object'
        ? Buffer.compare(first, last as Uint8Array) > 0
        : (first as number) > (last as number);
    if (descending) throw check.outOfRange(name, 'a range with its lower end first', range);
    out.setPrefix(member, member.bits);
  }

  private parts(layout: Layout, item: Plain): void {
    const { out } = this;
    let exact: Member | undefined;
    for (let part = SPEC; part <= LAST; part++) {
      const partName = PART_NAMES[part] as string;
      const values = item[partName];
      if (values === undefined) continue;
      if (!isPlain(values)) throw check.wrongType(this.place(partName), 'an object', values);
      out.parts |= 1 << part;
      for (const key in values) {
        const member = layout.byName.get(key);
        if (!member) throw unknownKey(this.place(partName), key, [...layout.byName.keys()]);
        const value = values[key];
        if (value === undefined) continue;
        if (writeValue(out, member, part, value) < 0)
          throw badValue(this.place(partName, key), member, part, value);
        if (member.exact) exact = member;
        if (part !== SPEC && (member.exact || member.kind === 'bytes'))
          this.checkLimited(item, member, part, value);
      }
    }
    if (!exact) return;
    // testpmd can write such a field only with a mask, so the default one is spelled out.
    const members = out.parts & (1 << MASK) ? [] : layout.defaultMask;
    for (const member of [...members, exact]) out.setPrefix(member, member.bits);
    out.parts |= 1 << SPEC;
  }

  /** For the mask and last of fields that take only some. */
  private checkLimited(item: Plain, member: Member, part: number, value: unknown): void {
    const name = this.place(PART_NAMES[part] as string, member.name);
    if (part === LAST || member.kind === 'choice') throw check.wrongType(name, 'left out', value);
    if (member.exact) {
      check.integer(name, value, member.max, member.max, 'it is always matched whole');
      return;
    }
    const pattern = ((item.spec as Plain | undefined)?.[member.name] ??
      item[member.name] ??
      value) as Uint8Array;
    const { length } = value as Uint8Array;
    if (length !== pattern.length) {
      throw new RangeError(
        `${name} must have ${pattern.length} bytes, as the pattern has, got ${length}`,
      );
    }
  }

  private action(value: unknown, start: number): void {
    const { out } = this;
    const layout = this.layoutOf(value, ACTIONS_BY_TYPE, OTHER_ACTIONS);
    const action = value as Plain;
    if (layout.codec) {
      out.encodeAction(layout, this.place(), action);
      this.requireFields(layout, action);
      if (!out.hasTooMany(layout, start)) return;
      throw new RangeError(
        `${this.place()} is one too many: a rule can have at most ${layout.codec.most} ${layout.type}`,
      );
    }
    out.begin(layout);
    let left = layout.canonical.length;
    for (const key in action) {
      if (key === 'type') continue;
      const member = layout.byName.get(key);
      if (!member) throw unknownKey(this.place(), key, ['type', ...layout.byName.keys()]);
      const field = action[key];
      if (field === undefined) continue;
      if (writeValue(out, member, SPEC, field) < 0)
        throw badValue(this.place(key), member, SPEC, field);
      left--;
    }
    if (left > 0) this.requireFields(layout, action);
    out.endAction(layout);
  }

  private requireFields(layout: Layout, action: Plain): void {
    if (layout.oneOf?.length === 0) return;
    const missing = missingFields(layout, action);
    if (missing.length === 0) return;
    const fields = missing.join(layout.oneOf ? ' or ' : ' and ');
    throw new TypeError(`${this.place()} (${layout.type}) needs ${fields}`);
  }
}

export function encodeRule(out: Writer, name: string, rule: unknown): void {
  new Encoder(out, name).rule(rule);
}
