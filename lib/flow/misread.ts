// Rules that a driver accepts, and then applies to fewer packets than their pattern describes.
import { constants } from 'node:os';
import { driverNamed } from '../ethdev/drivers/table';
import type { Port } from '../ethdev/port';
import type { FlowRefusal } from '../support/boundary';
import { unpack } from './rule/pack';

const BELOW_TRANSPORT = ['eth', 'vlan', 'ipv4', 'ipv6'];
const IP_TYPES = [0x0800, 0x86dd];

/** Why the driver is not to be trusted with this rule, if it is not. */
export function misreading({ info }: Port, packed: Uint8Array): FlowRefusal | undefined {
  if (!driverNamed(info.driver)?.filesByPacketType) return undefined;
  const headers = unpack(packed).pattern.filter(({ type }) => type !== 'void' && type !== 'raw');
  if (!headers.every(({ type }) => BELOW_TRANSPORT.includes(type))) return undefined;
  const last = headers.at(-1);
  const etherType =
    last?.type === 'eth' || last?.type === 'vlan' ? last.spec?.etherType : undefined;
  if (etherType !== undefined && !IP_TYPES.includes(etherType)) return undefined;
  return {
    code: constants.errno.ENOTSUP,
    operation: 'rte_flow_validate',
    reason: `${info.driver} would apply this pattern to no TCP, UDP or SCTP packet`,
    remedy: 'make a rule for each of those protocols, or use the software engine',
    type: 'item',
    index: -1,
    rule: -1,
  };
}
