// One item of a pattern template. A flow gets the template's mask, so whatever that would make it
// match other than it says is refused. Fields can share bits, so bits are compared and not names.
import { types } from 'node:util';
import * as check from '../../support/check';
import { decodeItem, splitRule } from './decode';
import { encodeRule } from './encode';
import type { Layout, Member } from './layout';
import { type Entry, readBits, readValue } from './reader';
import type { CanonicalItem, FlowItem } from './types';
import { LAST, MASK, MAX_ENTRIES, SPEC, TABLE_CODES, Writer } from './writer';

/** A checked item, and the fields that it gives values for. */
export interface GivenItem extends Entry {
  type: string;
  named: Member[];
}

type Bits = readonly bigint[];

const covered = new Map<Member, Bits>();

/** The bits that a field has in each of its item's canonical members. */
function bitsOfField(layout: Layout, field: Member): Bits {
  let bits = covered.get(field);
  if (bits) return bits;
  const out = new Writer();
  out.begin(layout);
  if (field.kind !== 'bytes') out.setPrefix(field, field.bits, SPEC);
  const struct = Buffer.from(out.bytes.buffer, out.open(field, SPEC) - field.offset, layout.size);
  bits = layout.canonical.map((member) =>
    member === field ? -1n : readBits(layout, member, struct),
  );
  covered.set(field, bits);
  return bits;
}

function namedBits({ layout, named }: GivenItem): Bits {
  return layout.canonical.map((_, n) =>
    named.reduce((all, field) => all | (bitsOfField(layout, field)[n] as bigint), 0n),
  );
}

function partBits({ layout, parts }: Entry, part: number): Bits {
  const bytes = parts[part];
  return layout.canonical.map((member) => (bytes ? readBits(layout, member, bytes) : 0n));
}

/** A raw item's mask gets its length from the pattern, which a template may leave to its flows. */
function withPattern(item: unknown): unknown {
  const raw = item as Extract<FlowItem, { type: 'raw' }> | undefined;
  if (raw?.type !== 'raw' || !types.isUint8Array(raw.mask?.pattern)) return item;
  if ((raw.pattern ?? raw.spec?.pattern) !== undefined) return item;
  return { ...raw, pattern: new Uint8Array(raw.mask.pattern.length) };
}

const scratch = new Writer();

/** Checks `pattern`, which errors call `${name}.pattern`. */
export function readItems(name: string, pattern: unknown): GivenItem[] {
  // Reading the items may run a getter that comes back here.
  const out = scratch.length === 0 ? scratch : new Writer();
  let bytes;
  try {
    // The encoder refuses anything else, which could take minutes to walk.
    const fits = Array.isArray(pattern) && pattern.length <= MAX_ENTRIES;
    const items = fits ? pattern.slice(0, MAX_ENTRIES).map(withPattern) : pattern;
    encodeRule(out, name, { pattern: items, actions: [] });
    bytes = Buffer.from(out.written());
  } finally {
    out.rewind(0);
  }
  return splitRule(bytes, TABLE_CODES).pattern.map(({ layout, parts }, n) => {
    const item = (pattern as FlowItem[])[n] as Record<string, unknown>;
    const spec = item.spec as Record<string, unknown> | undefined;
    const named = [...layout.byName.values()].filter(
      (field) => (item[field.name] ?? spec?.[field.name]) !== undefined,
    );
    return { type: layout.type, layout, parts, named };
  });
}

export class ItemTemplate {
  readonly type: string;
  readonly #item: GivenItem;
  readonly #mask: Bits;
  readonly #spec: Bits;
  readonly #fixed: Bits;

  constructor(name: string, item: GivenItem) {
    if (item.parts[LAST]) throw new TypeError(`${name} has a range, which a template cannot`);
    if (item.parts[SPEC] && !item.parts[MASK])
      throw new TypeError(`${name} has a spec and no mask, which a template needs`);
    this.type = item.type;
    this.#item = item;
    this.#mask = partBits(item, MASK);
    this.#spec = partBits(item, SPEC);
    this.#fixed = namedBits(item).map((bits, n) => bits & (this.#mask[n] as bigint));
    this.#requireMasked(name, item);
  }

  /** As it was given. */
  get item(): CanonicalItem {
    return decodeItem(this.#item);
  }

  /** With zeros for what flows give. */
  get sample(): CanonicalItem {
    return this.#with(undefined);
  }

  /** The whole item of a flow. */
  fill(name: string, own: GivenItem): CanonicalItem {
    if (own.parts[LAST]) throw new TypeError(`${name} has a range, which a table's flows cannot`);
    const { layout, parts } = this.#item;
    if (own.layout !== layout) {
      if (own.named.length === 0) return this.fill(name, { ...own, layout });
      throw new TypeError(`${name}.${own.layout.selector?.name} is not the template's`);
    }
    this.#requireMasked(name, own);
    const [named, spec, ownMask] = [namedBits(own), partBits(own, SPEC), partBits(own, MASK)];
    layout.canonical.forEach((member, n) => {
      const [mask = 0n, fixed = 0n, given = 0n] = [this.#mask[n], this.#fixed[n], named[n]];
      const value = spec[n] as bigint;
      const place = `${name}.${member.name}`;
      const shown = (entry: Entry, part: number): string =>
        entry.parts[part] ? check.show(readValue(entry, member, part)) : 'none';
      if (mask & ~fixed & ~given) {
        throw new TypeError(
          `${place} must be given, for all of the template's mask ${shown(this.#item, MASK)}`,
        );
      }
      if (member.kind === 'bytes' && given && own.parts[SPEC]?.length !== parts[MASK]?.length)
        throw new RangeError(`${place} must be as long as the template's`);
      if (own.parts[MASK] ? ((ownMask[n] as bigint) | (fixed & ~given)) !== mask : value & ~mask) {
        const got = own.parts[MASK] ? `the mask ${shown(own, MASK)}` : 'a value with other bits';
        throw new RangeError(
          `${place} must have the template's mask ${shown(this.#item, MASK)}, got ${got}`,
        );
      }
      if ((value ^ (this.#spec[n] as bigint)) & fixed & given) {
        throw new RangeError(
          `${place} must be the template's ${shown(this.#item, SPEC)}, got ${shown(own, SPEC)}`,
        );
      }
    });
    return this.#with(own.parts[SPEC]);
  }

  #requireMasked(name: string, { layout, named }: GivenItem): void {
    const outside = named.find((field) =>
      bitsOfField(layout, field).every((bits, n) => !(bits & (this.#mask[n] as bigint))),
    );
    if (outside) throw new TypeError(`${name}.${outside.name} is not in the template's mask`);
  }

  #with(values: Buffer | undefined): CanonicalItem {
    const { layout, parts } = this.#item;
    const [fixed, mask] = parts;
    const spec = mask?.map((_, at) => (fixed?.[at] ?? 0) | (values?.[at] ?? 0));
    return decodeItem({ layout, parts: [spec as Buffer | undefined, mask] });
  }
}
