// The offloads of a port's configuration, and of `port.send`.
import type { SendSettings } from '../support/boundary';
import * as check from '../support/check';
import { driverNamed } from './drivers/table';
import type { PortInfo, TxOffload } from './types';

/** Those that software has too. */
const IN_SOFTWARE: readonly TxOffload[] = [
  'vlanInsert',
  'qinqInsert',
  'ipv4Checksum',
  'udpChecksum',
  'tcpChecksum',
  'sctpChecksum',
  'tcpTso',
];

/** What drivers need turned on beside each. */
const NEEDS: Partial<Record<TxOffload, readonly TxOffload[]>> = {
  tcpTso: ['ipv4Checksum', 'tcpChecksum', 'multiSegs'],
  qinqInsert: ['vlanInsert'],
};

/** The longest IPv6 packet, behind an Ethernet header with two tags. */
export const LONGEST_TO_SEGMENT = 65_535 + 40 + 22;

export function withNeededOffloads(wanted: TxOffload[], info: PortInfo): TxOffload[] {
  const needed = new Set(wanted.flatMap((offload) => NEEDS[offload] ?? []));
  return [...wanted, ...info.txOffloads.filter((one) => needed.has(one) && !wanted.includes(one))];
}

export function softwareOffloads(on: readonly TxOffload[], info: PortInfo): readonly TxOffload[] {
  const faulty = driverNamed(info.driver)?.quirks?.faultyTxOffloads;
  return Object.freeze(IN_SOFTWARE.filter((offload) => faulty || !on.includes(offload)));
}

export function planSend(options: unknown, lastQueue: number): SendSettings {
  const given = check.options('options', options, [
    'queue',
    'meta',
    'vlanTci',
    'outerVlanTci',
    'txIpChecksum',
    'txL4Checksum',
    'txSegmentSize',
  ]);
  const number = (name: keyof typeof given, min: number, max: number): number | undefined =>
    check.optional(check.integer, name, given[name], min, max);
  return {
    meta: number('meta', 0, 0xffffffff),
    queue: number('queue', 0, lastQueue),
    vlanTci: number('vlanTci', 0, 0xffff),
    outerVlanTci: number('outerVlanTci', 0, 0xffff),
    txIpChecksum: check.boolean('txIpChecksum', given.txIpChecksum ?? false),
    txL4Checksum: check.boolean('txL4Checksum', given.txL4Checksum ?? false),
    txSegmentSize: number('txSegmentSize', 1, 0xffff),
  };
}
