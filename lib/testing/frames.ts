import { types } from 'node:util';
import { MAX_DATA_ROOM } from '../mbuf/mempool';
import { Packet } from '../packet/packet';
import * as check from '../support/check';

/** An Ethernet frame: its bytes, a `Packet`, or a record such as `readPcap` or `runFlows` gives. */
export type FrameInput =
  Uint8Array | Packet | { readonly data: Uint8Array | Packet } | { readonly frame: Uint8Array };

type Details = Partial<Record<'port' | 'time' | 'length' | 'interface', unknown>>;

function bytesOf(name: string, value: unknown): Uint8Array {
  if (value instanceof Packet) return value.toBuffer();
  if (types.isUint8Array(value)) return value;
  throw check.wrongType(name, 'a Buffer, a Packet or { data }', value);
}

/** Checks them all before any is used. */
export function checkFrames<T>(
  packets: unknown,
  item: (data: Uint8Array, details: Details, name: string) => T,
): T[] {
  const iterable = typeof packets === 'object' && packets !== null && Symbol.iterator in packets;
  if (!iterable || types.isUint8Array(packets)) {
    throw check.wrongType('packets', 'an array or other iterable of frames', packets);
  }
  return Array.from(packets as Iterable<unknown>, (value, index) => {
    const name = `packets[${index}]`;
    const record = typeof value === 'object' && value !== null ? value : {};
    if ('frame' in record) return item(bytesOf(`${name}.frame`, record.frame), {}, name);
    if (!('data' in record)) return item(bytesOf(name, value), {}, name);
    const given = check.options(name, value, ['data', 'port', 'time', 'length', 'interface']);
    return item(bytesOf(`${name}.data`, given.data), given, name);
  });
}

/** Shorter than an Ethernet header is allowed, as that is worth testing. */
export function checkLength(name: string, data: Uint8Array): Uint8Array {
  check.integer(`the length of ${name}`, data.length, 1, MAX_DATA_ROOM);
  return data;
}
