// How rules cross to the addon. native/classify/rule.h has the same layout.
import { emptyPrefix, readPrefix } from '../support/address';
import { MAX_PORT, type ClassifierRule, type PortMatch } from './rule';

const RECORD_SIZE = 68;
const AT = { ports: 32, id: 48, priority: 52, label: 56, lengths: 60, protocol: 62, version: 64 };

/** A mask of leading bits becomes a range, since any other mask makes the search longer. */
function portWords(port: PortMatch = { from: 0, to: MAX_PORT }): number[] {
  if (typeof port === 'number') return [port, port, 0, 0];
  if ('from' in port) return [port.from, port.to, 0, 0];
  const value = port.value & port.mask;
  const open = port.mask ^ MAX_PORT;
  return open & (open + 1) ? [0, MAX_PORT, value, port.mask] : [value, value | open, 0, 0];
}

/** The rules, by id, have been checked. */
export function encodeRules(
  rules: ReadonlyMap<number, ClassifierRule>,
  labelNumber: (label: string) => number,
): Buffer {
  const records = Buffer.alloc(rules.size * RECORD_SIZE);
  const prefix = emptyPrefix();
  let at = 0;
  for (const [id, rule] of rules) {
    [rule.src, rule.dst].forEach((text, side) => {
      if (!readPrefix(text, prefix)) return;
      records.set(prefix.bytes, at + 16 * side);
      records[at + AT.lengths + side] = prefix.length;
      records[at + AT.version] = prefix.family;
    });
    [...portWords(rule.srcPort), ...portWords(rule.dstPort)].forEach((word, index) =>
      records.writeUInt16LE(word, at + AT.ports + 2 * index),
    );
    const { protocol = { value: 0, mask: 0 } } = rule;
    const { value, mask } =
      typeof protocol === 'number' ? { value: protocol, mask: 0xff } : protocol;
    records[at + AT.protocol] = value;
    records[at + AT.protocol + 1] = mask;
    records.writeInt32LE(id, at + AT.id);
    records.writeUInt32LE(rule.priority ?? 0, at + AT.priority);
    records.writeUInt32LE(labelNumber(rule.label ?? 'match'), at + AT.label);
    at += RECORD_SIZE;
  }
  return records;
}
