import { readFileSync } from 'node:fs';
import { types } from 'node:util';
import * as check from '../support/check';
import { readClassic } from './classic';
import { checkFile, fileError } from './file';
import { readNextGeneration } from './next-generation';
import { Source, type CapturedPacket } from './source';

const CONVERT = 'convert it with "editcap -F pcapng IN OUT"';
const AS_BINARY = 'copy it as binary, and let the tool write it with -w, not through a redirection';

/** By the first bytes in hexadecimal: what a file is instead, and what to do. */
const OTHERS: readonly [RegExp, string, string][] = [
  [/^1f8b/, 'is compressed with gzip', 'unpack it, or pass the result of zlib.gunzipSync()'],
  [/^28b52ffd/, 'is compressed with zstd', 'unpack it'],
  [/^04224d18/, 'is compressed with lz4', 'unpack it'],
  [/^fd377a58/, 'is compressed with xz', 'unpack it'],
  [/^425a68/, 'is compressed with bzip2', 'unpack it'],
  [/^504b0304/, 'is a zip archive', 'unpack it'],
  [/^736e6f6f70/, "is in snoop's format", CONVERT],
  [/^474d4255/, "is in Network Monitor's format", CONVERT],
  [/^76657273696f6e2068747470/, 'is a Git LFS pointer', 'run "git lfs pull"'],
  [/^(fffe|feff|efbbbf|efbfbd)/, 'is text, or was saved as text', AS_BINARY],
  [/^(0d0a0d|0a0d0a|0a0a0a)/, 'has had its line endings converted', AS_BINARY],
];

function open(file: unknown): Source {
  if (types.isUint8Array(file)) return new Source(Buffer.from(file), 'the capture');
  const path = checkFile(file, "a path, a URL or a capture's bytes");
  try {
    return new Source(readFileSync(path), check.show(path));
  } catch (error) {
    throw fileError('read', path, error);
  }
}

/** The packets of a pcap or pcapng file of Ethernet frames, given its path or its bytes. */
export function readPcap(file: string | URL | Uint8Array): CapturedPacket[] {
  const source = open(file);
  if (source.bytes.length === 0) throw source.error('is empty', 'let its writer finish');
  source.require('the mark of its format', 0, 4);
  if (readNextGeneration(source) || readClassic(source)) return source.packets;

  const start = source.bytes.toString('hex', 0, 12);
  const other = OTHERS.find(([mark]) => mark.test(start));
  if (other) throw source.error(other[1], other[2]);
  throw source.error(`is neither pcap nor pcapng: it starts with 0x${start.slice(0, 8)}`, CONVERT);
}
