import { writeFileSync } from 'node:fs';
import { openingBlocks } from '../inspect/capture-blocks';
import type { Packet } from '../packet/packet';
import * as check from '../support/check';
import { checkFrames, type FrameInput } from './frames';
import { CLASSIC_TIME_LIMIT, encodeClassic, words, type Entry } from '../pcap/classic';
import { checkFile, fileError } from '../pcap/file';
import { BLOCK } from '../pcap/next-generation';
import { MAX_CAPTURED } from '../pcap/source';

/** `time` is in nanoseconds since 1970, by default 0. `length` is that on the wire. */
export type PcapInput =
  | FrameInput
  | { readonly data: Uint8Array | Packet; readonly time?: bigint; readonly length?: number };

/** Options of `toPcap` and `writePcap`. */
export interface PcapOptions {
  /** Default `'pcap'`, except for a file whose name ends in `.pcapng`. */
  format?: 'pcap' | 'pcapng';
}

function nextGeneration(entries: Entry[]): Uint8Array[] {
  const blocks = entries.flatMap(({ data, length, time }) => {
    const padding = Buffer.alloc(-data.length & 3);
    const size = 32 + data.length + padding.length;
    const head = words(BLOCK.enhanced, size, 0, time >> 32n, time % 2n ** 32n, data.length, length);
    return [head, data, padding, words(size)];
  });
  return [openingBlocks('test', MAX_CAPTURED, ''), ...blocks];
}

const FORMATS = {
  pcap: { encode: encodeClassic, timeLimit: CLASSIC_TIME_LIMIT },
  pcapng: { encode: nextGeneration, timeLimit: 2n ** 64n },
};

function checkTime(name: string, time: unknown, limit: bigint): bigint {
  if (typeof time === 'bigint' && time >= 0n && time < limit) return time;
  const make = typeof time === 'bigint' ? check.outOfRange : check.wrongType;
  throw make(name, `a bigint of nanoseconds from 0 to ${limit - 1n}`, time);
}

/** The bytes of a capture file with these Ethernet frames, all on one interface. */
export function toPcap(packets: Iterable<PcapInput>, options: PcapOptions = {}): Buffer {
  const { format = 'pcap' } = check.options('options', options, ['format']);
  const { encode, timeLimit } = FORMATS[check.oneOf('format', format, ['pcap', 'pcapng'])];
  const entries = checkFrames(packets, (data, { time = 0n, length = data.length }, name) => {
    check.integer(`the length of ${name}`, data.length, 0, MAX_CAPTURED);
    return {
      data,
      length: check.integer(`${name}.length`, length, data.length, 2 ** 32 - 1),
      time: checkTime(`${name}.time`, time, timeLimit),
    };
  });
  return Buffer.concat(encode(entries));
}

/** Writes what `toPcap` gives. A wrong packet leaves the file as it was. */
export function writePcap(
  file: string | URL,
  packets: Iterable<PcapInput>,
  options: PcapOptions = {},
): void {
  const path = checkFile(file, 'a path or a URL');
  check.options('options', options, ['format']);
  const { format = /\.pcapng$/i.test(path) ? 'pcapng' : 'pcap' } = options;
  const bytes = toPcap(packets, { format });
  try {
    writeFileSync(path, bytes);
  } catch (error) {
    throw fileError('write', path, error);
  }
}
