// The tables, arranged for look-up. All members and all layouts have one shape, to keep V8 fast.
import type { Codec } from './codec';
import type { Field, Kind } from './field';
import { ITEMS, type ItemSpec } from './items';
import { Words } from './scanner';

export class Member {
  readonly kind: Kind;
  readonly token: string;
  readonly offset: number;
  readonly size: number;
  readonly littleEndian: boolean;
  readonly shift: number;
  readonly bits: number;
  /** The largest value, of members up to 32 bits. */
  readonly max: number;
  readonly exact: boolean;
  readonly choices: Words<number>;

  constructor(
    readonly name: string,
    field: Field,
  ) {
    this.kind = field.kind;
    this.token = field.token;
    this.offset = field.offset;
    this.size = field.size;
    this.littleEndian = !field.bigEndian;
    this.shift = field.shift;
    this.bits = field.bits;
    this.max = 2 ** Math.min(field.bits, 32) - 1;
    this.exact = field.exact ?? false;
    this.choices = new Words(Object.entries(field.choices ?? {}));
  }
}

export class Layout {
  readonly size: number;
  readonly byName = new Map<string, Member>();
  /** The slash that ends an item or action gives null. */
  readonly byToken: Words<Member | null>;
  /** The members of the canonical form, and those of the text. Each list covers every bit once. */
  readonly canonical: Member[] = [];
  readonly printed: Member[] = [];
  readonly defaultMask: Member[];
  readonly selector: Member | undefined;
  readonly trailing: Member | undefined;
  readonly variants = new Map<number, Layout>();
  readonly needsField: boolean;
  readonly reservedFrom: number;
  /** As in `ActionSpec`. */
  readonly oneOf: readonly string[] | undefined;

  constructor(
    readonly type: string,
    /** Its place in its table. */
    readonly index: number,
    spec: ItemSpec & { oneOf?: readonly string[] },
    readonly codec?: Codec<object, object>,
    isVariant = false,
  ) {
    this.size = spec.size;
    this.needsField = spec.needsField ?? false;
    this.reservedFrom = spec.reservedFrom ?? spec.size;
    this.oneOf = spec.oneOf;
    const tokens: [string, Member | null][] = [];
    for (const [name, field] of Object.entries(spec.fields)) {
      const member = new Member(name, field);
      if (!field.textOnly) this.byName.set(name, member);
      if (!field.textOnly && !field.alias) this.canonical.push(member);
      if (field.token && !field.alias) this.printed.push(member);
      if (field.token && !(isVariant && field.choices)) tokens.push([field.token, member]);
      if (field.kind === 'bytes') tokens.push([`${field.token}_hex`, member]);
    }
    this.byToken = new Words([...tokens, ['/', null]]);
    this.defaultMask = (spec.defaultMask ?? []).map((name) => this.member(name));
    this.selector = this.canonical.find(({ kind }) => kind === 'choice');
    this.trailing = this.canonical.find(({ kind }) => kind === 'bytes');
    for (const [word, fields] of Object.entries(spec.variants ?? {})) {
      const variant = { size: spec.size, fields: { ...spec.fields, ...fields } };
      const value = this.selector?.choices.get(word) as number;
      this.variants.set(value, new Layout(type, index, variant, undefined, true));
    }
  }

  member(name: string): Member {
    return this.byName.get(name) as Member;
  }
}

export const ITEM_LAYOUTS = Object.entries<ItemSpec>(ITEMS).map(
  ([type, spec], index) => new Layout(type, index, spec),
);

export const ITEMS_BY_TYPE = new Map(ITEM_LAYOUTS.map((layout) => [layout.type, layout]));

export const itemLayout = (type: keyof typeof ITEMS): Layout => ITEMS_BY_TYPE.get(type) as Layout;
