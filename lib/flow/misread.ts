// Rules that a driver accepts, and then applies to other packets than their pattern describes.
import { constants } from 'node:os';
import { driverNamed } from '../ethdev/drivers/table';
import type { Port } from '../ethdev/port';
import type { FlowRefusal } from '../support/boundary';
import { unpack } from './rule/pack';

const BELOW_TRANSPORT = ['eth', 'vlan', 'ipv4', 'ipv6'];
const IP_TYPES = [0x0800, 0x86dd];

const refusal = (type: FlowRefusal['type'], reason: string, remedy: string): FlowRefusal => ({
  code: constants.errno.ENOTSUP,
  operation: 'rte_flow_validate',
  reason,
  remedy,
  type,
  index: -1,
  rule: -1,
});

function endsBelowTransport(packed: Uint8Array): boolean {
  const headers = unpack(packed).pattern.filter(({ type }) => type !== 'void' && type !== 'raw');
  if (!headers.every(({ type }) => BELOW_TRANSPORT.includes(type))) return false;
  const last = headers.at(-1);
  const etherType =
    last?.type === 'eth' || last?.type === 'vlan' ? last.spec?.etherType : undefined;
  return etherType === undefined || IP_TYPES.includes(etherType);
}

/** Why the driver is not to be trusted with this rule, if it is not. */
export function misreading({ info }: Port, packed: Uint8Array): FlowRefusal | undefined {
  const driver = driverNamed(info.driver);
  if (driver?.filesByPacketType && endsBelowTransport(packed)) {
    return refusal(
      'item',
      `${info.driver} would apply this pattern to no TCP, UDP or SCTP packet`,
      'make a rule for each of those protocols, or use the software engine',
    );
  }
  if (driver?.hasOneRss && unpack(packed).actions.some(({ type }) => type === 'rss')) {
    return refusal(
      'action',
      `${info.driver} would apply this rss action to every packet`,
      'use port.setRss, or the software engine',
    );
  }
  return undefined;
}
