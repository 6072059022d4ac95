// The raw_encap and raw_decap actions, followed by their data, which testpmd keeps in numbered slots.
import { FlowStructSize } from '../../support/boundary';
import * as check from '../../support/check';
import type { Codec, Printed } from './codec';
import { limitedBytes } from './object-values';
import { parseHeaders, printHeaders } from './raw-headers';
import { type Scanner, Words } from './scanner';
import { nextInteger } from './text-values';
import { MAX_DATA, type Writer } from './writer';

export interface RawEncap {
  /** Up to 512 bytes to put in front of the packet. */
  data?: Uint8Array;
}

export interface RawDecap {
  /** How many bytes to take from the front of the packet. Default: as many as `data` has. */
  size?: number;
  /** The headers to remove, for drivers that look at them. */
  data?: Uint8Array;
}

const SLOTS = 8;
const ENCAP_SIZE: number = FlowStructSize.rawEncap;
const DECAP_SIZE: number = FlowStructSize.rawDecap;
const FIELD_WORDS = Words.of('index', '/');

/** Reads what follows `set raw_encap` or `set raw_decap`. */
export function parseSetRaw(scanner: Scanner, slots: Uint8Array[]): void {
  const hasIndex = /^[\d+-]/.test(scanner.peek());
  const index = hasIndex ? nextInteger(scanner, 'the index', SLOTS - 1) : 0;
  slots[index] = parseHeaders(scanner);
}

function parse(scanner: Scanner, slots: Uint8Array[]): RawEncap {
  if (scanner.choose(FIELD_WORDS) === '/') return { data: slots[0] };
  const data = slots[nextInteger(scanner, 'index', SLOTS - 1)];
  scanner.expect('/');
  return { data };
}

function print(type: string, data: Uint8Array, nth: number): Printed {
  return {
    words: [`index ${nth}`],
    command: `set ${type} ${nth} ${printHeaders(Buffer.from(data))}`,
  };
}

/** In both structs the size is the last member. */
function append(out: Writer, structSize: number, size: number, data?: Uint8Array): void {
  const struct = Buffer.alloc(structSize);
  struct.writeUInt32LE(size, structSize - 8);
  out.append(struct);
  if (data) out.append(data);
}

export const RAW_ENCAP: Codec<RawEncap, Required<RawEncap>> = {
  most: SLOTS,
  encode(out, name, action) {
    const given = check.options(name, action, ['type', 'data']);
    const data = check.optional(limitedBytes, `${name}.data`, given.data, MAX_DATA);
    append(out, ENCAP_SIZE, data?.length ?? 0, data);
  },
  decode: (conf) => ({ data: new Uint8Array(conf.subarray(ENCAP_SIZE)) }),
  parse: (scanner, settings) => parse(scanner, settings.raw_encap),
  print: ({ data }, nth) => print('raw_encap', data, nth),
};

export const RAW_DECAP: Codec<RawDecap, RawDecap & { size: number }> = {
  most: SLOTS,
  encode(out, name, action) {
    const given = check.options(name, action, ['type', 'size', 'data']);
    const data = check.optional(limitedBytes, `${name}.data`, given.data, MAX_DATA);
    const [min, max, why] = data
      ? [data.length, data.length, 'the size of data']
      : [0, MAX_DATA, ''];
    const size = check.optional(check.integer, `${name}.size`, given.size, min, max, why) ?? min;
    // Zeros are how the text says that there is only a size.
    append(out, DECAP_SIZE, size, data?.some(Boolean) ? data : undefined);
  },
  decode: (conf) => ({
    size: conf.readUInt32LE(DECAP_SIZE - 8),
    ...(conf.length > DECAP_SIZE && { data: new Uint8Array(conf.subarray(DECAP_SIZE)) }),
  }),
  parse: (scanner, settings) => parse(scanner, settings.raw_decap),
  print: ({ size, data }, nth) => print('raw_decap', data ?? new Uint8Array(size), nth),
};
