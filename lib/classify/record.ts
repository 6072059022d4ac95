// How rules cross to the addon.
import { emptyPrefix, readPrefix } from '../support/address';
import { PortMatchLayout as PortAt, RuleLayout as At } from '../support/boundary';
import { MAX_PORT, type ClassifierRule, type PortMatch } from './rule';

/** A mask of leading bits becomes a range, since any other mask makes the search longer. */
function portWords(
  port: PortMatch = { from: 0, to: MAX_PORT },
): [from: number, to: number, value: number, mask: number] {
  if (typeof port === 'number') return [port, port, 0, 0];
  if ('from' in port) return [port.from, port.to, 0, 0];
  const value = port.value & port.mask;
  const open = port.mask ^ MAX_PORT;
  return open & (open + 1) ? [0, MAX_PORT, value, port.mask] : [value, value | open, 0, 0];
}

function writePorts(records: Buffer, at: number, port: PortMatch | undefined): void {
  const [from, to, value, mask] = portWords(port);
  records.writeUInt16LE(from, at + PortAt.fromU16);
  records.writeUInt16LE(to, at + PortAt.toU16);
  records.writeUInt16LE(value, at + PortAt.valueU16);
  records.writeUInt16LE(mask, at + PortAt.maskU16);
}

/** The rules, by id, have been checked. */
export function encodeRules(
  rules: ReadonlyMap<number, ClassifierRule>,
  labelNumber: (label: string) => number,
): Buffer {
  const records = Buffer.alloc(rules.size * At.bytes);
  const prefix = emptyPrefix();
  let at = 0;
  for (const [id, rule] of rules) {
    [rule.src, rule.dst].forEach((text, side) => {
      if (!readPrefix(text, prefix)) return;
      records.set(prefix.bytes, at + At.addressesU8 + At.addressBytes * side);
      records[at + At.lengthsU8 + side] = prefix.length;
      records[at + At.versionU8] = prefix.family;
    });
    writePorts(records, at + At.ports, rule.srcPort);
    writePorts(records, at + At.ports + PortAt.bytes, rule.dstPort);
    const { protocol = { value: 0, mask: 0 } } = rule;
    const { value, mask } =
      typeof protocol === 'number' ? { value: protocol, mask: 0xff } : protocol;
    records[at + At.protocolU8] = value;
    records[at + At.protocolMaskU8] = mask;
    records.writeInt32LE(id, at + At.idI32);
    records.writeUInt32LE(rule.priority ?? 0, at + At.priorityU32);
    records.writeUInt32LE(labelNumber(rule.label ?? 'match'), at + At.labelU32);
    at += At.bytes;
  }
  return records;
}
