// Between bytes and the list of headers from which testpmd's `set raw_encap` builds them.
import { formatMac } from '../../support/mac';
import { be } from './field';
import { ITEMS, OTHER_ITEMS } from './items';
import { ITEM_LAYOUTS, itemLayout, Layout } from './layout';
import { parseItem, readType } from './parse-item';
import { type Scanner, Words } from './scanner';
import { ENTRY_HEADER, MAX_DATA, SPEC, Writer } from './writer';

interface Header {
  /** On the wire, where that is less than the item's struct. */
  size?: number;
  /** What announces it in the header before. Without one, the number of the next header carries over. */
  number?: number;
  /** Fills in what testpmd does. */
  complete?(bytes: Buffer, next: number): void;
}

const HEADERS: Record<string, Header> = {
  eth: { size: 14, complete: (bytes, next) => next && bytes.writeUInt16BE(next, 12) },
  vlan: { size: 4, number: 0x8100 },
  ipv4: {
    number: 0x0800,
    complete(bytes, next) {
      bytes[0] ||= 0x45;
      bytes[9] ||= next;
    },
  },
  ipv6: {
    size: 40,
    number: 0x86dd,
    complete(bytes, next) {
      bytes[0] = 0x60 | (bytes.readUInt8(0) & 15);
      bytes[6] ||= next;
    },
  },
  udp: { number: 17 },
  tcp: { number: 6 },
  vxlan: { complete: (bytes) => bytes.writeUInt8(8, 0) },
  gre: { number: 47 },
  gre_key: { number: 0 },
  mpls: { number: 0 },
  nvgre: { number: 47, complete: (bytes) => bytes.writeUInt32BE(0x20006558, 0) },
  geneve: {},
  esp: { number: 50 },
  ah: { number: 51 },
  gtp: {},
  pfcp: {},
  // Not in testpmd: the pattern's bytes, for lengths that no list of headers adds up to.
  raw: { number: 0 },
};

const GRE_KEY = new Layout('gre_key', ITEM_LAYOUTS.length, {
  size: 4,
  fields: { value: be('value', 0, 4) },
  defaultMask: ['value'],
});

const TYPES = new Words<Layout | null>([
  ...Object.keys(HEADERS).map(
    (type) => [type, type in ITEMS ? itemLayout(type as keyof typeof ITEMS) : GRE_KEY] as const,
  ),
  ['end_set', null],
]);
const NOT_HEADERS = [...Object.keys(ITEMS), ...OTHER_ITEMS];

/** The item's spec or else, as in testpmd, its default mask. */
function parseHeader(scanner: Scanner, layout: Layout): Buffer {
  const out = new Writer();
  parseItem(scanner, out, layout);
  if (!(out.parts & (1 << SPEC))) {
    out.rewind(0);
    out.begin(layout);
    out.parts = 1 << SPEC;
    for (const member of layout.defaultMask) out.setPrefix(member, member.bits, SPEC);
    out.endItem(layout);
  }
  const item = out.written();
  const spec = item.subarray(ENTRY_HEADER, ENTRY_HEADER + item.readUInt16LE(2));
  return layout.trailing
    ? spec.subarray(layout.size)
    : spec.subarray(0, HEADERS[layout.type]?.size);
}

/** Reads items up to and including `end_set`. */
export function parseHeaders(scanner: Scanner): Buffer {
  const headers: [Header, Buffer][] = [];
  let size = 0;
  for (let layout; (layout = readType(scanner, TYPES, 'item', NOT_HEADERS));) {
    const bytes = parseHeader(scanner, layout);
    headers.push([HEADERS[layout.type] as Header, bytes]);
    size += bytes.length;
    if (size > MAX_DATA)
      throw scanner.error(RangeError, `the headers can have at most ${MAX_DATA} bytes`);
  }
  let next = 0;
  for (const [header, bytes] of headers.toReversed()) {
    header.complete?.(bytes, next);
    next = header.number ?? next;
  }
  return Buffer.concat(headers.map(([, bytes]) => bytes));
}

function printEth(bytes: Buffer): string {
  const addresses = Object.entries({ dst: bytes.subarray(0, 6), src: bytes.subarray(6, 12) })
    .filter(([, address]) => address.some(Boolean))
    .map(([name, address]) => `${name} is ${formatMac(address)} `);
  return `eth ${addresses.join('')}type is 0x${bytes.toString('hex', 12, 14)}`;
}

/**
 * Most items have bytes that testpmd cannot set, or that it overwrites. `eth` and `gre_key` have
 * none, so the data is cut into pieces of their 14 and 4 bytes, whatever headers it really holds.
 */
export function printHeaders(data: Buffer): string {
  let eths = Math.floor(data.length / 14);
  if ((data.length - 14 * eths) % 4 !== 0) eths--;
  if (eths < 0 || data.length % 2 !== 0)
    return `raw pattern_hex is ${data.toString('hex')} / end_set`;
  const items = Array.from({ length: eths }, (_, n) => printEth(data.subarray(14 * n)));
  for (let at = 14 * eths; at < data.length; at += 4) {
    items.push(`gre_key value is 0x${data.toString('hex', at, at + 4)}`);
  }
  return [...items, 'end_set'].join(' / ');
}
