// One connection carries one request. The program greets, the client sends a line of JSON, and the
// program answers in frames. A client ends a trace or capture by shutting down its side.
import { DpdkError } from '../../support/errors';

export const VERSION = 1;
export const LARGEST_REQUEST = 32 * 1024;
export const MOST_CLIENTS = 16;
const LARGEST_FRAME = 256 * 2 ** 20;
const HEADER = 5;

/** `pcapng` holds whole blocks, and the others JSON. An answer ends with `end` or `error`. */
const KINDS = ['greeting', 'started', 'value', 'pcapng', 'end', 'error'] as const;
type Kind = (typeof KINDS)[number];

export interface Frame {
  kind: Kind;
  body: Buffer;
}

/** Every version of the protocol must start with this. */
export interface Greeting {
  version: number;
  command: string;
  /** It has no room for this client. */
  full: boolean;
}

export function encodeFrame(kind: Kind, content: unknown = null): Buffer {
  const body = kind === 'pcapng' ? (content as Buffer) : Buffer.from(JSON.stringify(content));
  const header = Buffer.alloc(HEADER, KINDS.indexOf(kind));
  header.writeUInt32BE(body.length, 1);
  return Buffer.concat([header, body]);
}

export function protocolError(): DpdkError {
  const remedy = 'use the same release of node-dpdk as the program';
  return new DpdkError('EPROTO', 'attach', "the program's answer makes no sense", remedy);
}

export function jsonOf<T>({ body }: Frame): T {
  try {
    return JSON.parse(body.toString()) as T;
  } catch {
    throw protocolError();
  }
}

/** A last frame that is cut short is left out. */
export async function* decodeFrames(chunks: AsyncIterable<Buffer>): AsyncGenerator<Frame, void> {
  let parts: Buffer[] = [];
  let size = 0;
  let needed = HEADER;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size < needed) continue;
    let bytes = Buffer.concat(parts);
    for (needed = HEADER; bytes.length >= needed; needed = HEADER) {
      const kind = KINDS[bytes.readUInt8(0)];
      needed += bytes.readUInt32BE(1);
      if (!kind || needed > LARGEST_FRAME) throw protocolError();
      if (bytes.length < needed) break;
      yield { kind, body: bytes.subarray(HEADER, needed) };
      bytes = bytes.subarray(needed);
    }
    parts = [bytes];
    size = bytes.length;
  }
}

export function encodeError(error: unknown): Buffer {
  const { name, message, code, operation, reason, remedy } = error as DpdkError;
  return encodeFrame('error', { name, message, code, operation, reason, remedy });
}

export function decodeError(frame: Frame): Error {
  const sent = jsonOf<DpdkError | null>(frame);
  if (typeof sent?.message !== 'string') return protocolError();
  const { name, message, code, operation, reason, remedy } = sent;
  if (typeof (reason ?? '') !== 'string' || typeof (remedy ?? '') !== 'string') {
    return protocolError();
  }
  if (reason !== undefined) return new DpdkError(code, operation, reason, remedy);
  if (name === 'TypeError') return new TypeError(message);
  return name === 'RangeError' ? new RangeError(message) : new Error(message);
}
