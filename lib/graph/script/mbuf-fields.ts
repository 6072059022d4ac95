import type { Frame } from '../../packet/frame';
import { frameOf, Packet } from '../../packet/packet';
import { native } from '../../support/addon';
import * as check from '../../support/check';
import type { MbufField } from './define';
import type { Table } from './table';

/** The frame of a packet that this script has at this moment. */
export function ownFrame(table: Table, packet: Packet): Frame {
  const frame = frameOf(check.inheriting('packet', packet, Packet));
  frame.requireLive();
  if (frame.store === table) return frame;
  throw check.wrongType('packet', 'an mbuf that this script is handling', packet);
}

function checkName(name: unknown): string {
  if (/^[\w.-]{1,63}$/.test(check.string('name', name))) return name as string;
  throw check.outOfRange('name', 'up to 63 letters, digits, _, . and -', name);
}

export function registerField(
  table: Table,
  name: unknown,
  size: unknown,
): MbufField<number | bigint> {
  const bytes = check.oneOf('size', size, [1, 2, 4, 8]);
  const offset = native().mbufRegisterField(checkName(name), bytes);
  const max = 2 ** (8 * bytes) - 1;
  return {
    get(packet) {
      const frame = ownFrame(table, packet);
      const view = table.mbufView(frame);
      const at = table.mbufAt(frame) + offset;
      if (bytes === 8) return view.getBigUint64(at, true);
      return bytes === 4
        ? view.getUint32(at, true)
        : bytes === 2
          ? view.getUint16(at, true)
          : view.getUint8(at);
    },
    set(packet, value) {
      if (bytes < 8) check.integer('value', value, 0, max);
      else if (typeof value !== 'bigint' || BigInt.asUintN(64, value) !== value) {
        throw check.wrongType('value', 'an unsigned 64-bit bigint', value);
      }
      const frame = ownFrame(table, packet);
      const view = table.mbufView(frame);
      const at = table.mbufAt(frame) + offset;
      if (typeof value === 'bigint') view.setBigUint64(at, value, true);
      else if (bytes === 4) view.setUint32(at, value, true);
      else if (bytes === 2) view.setUint16(at, value, true);
      else view.setUint8(at, value);
    },
  };
}

export function registerFlag(table: Table, name: unknown): MbufField<boolean> {
  const bit = native().mbufRegisterFlag(checkName(name));

  return {
    get: (packet) => table.hasFlag(ownFrame(table, packet), bit),
    set(packet, value) {
      check.boolean('value', value);
      table.setFlag(ownFrame(table, packet), bit, value);
    },
  };
}
