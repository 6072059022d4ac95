// The flow director's kind of rule, which DPDK now expresses through rte_flow.
import type { FiveTuple } from '../packet/five-tuple';
import { checkAddress } from '../support/address';
import * as check from '../support/check';
import { TUPLE_KEYS } from '../thash/tuple';
import type { FlowAction, FlowItem, FlowRuleInit } from './rule/types';

const TRANSPORTS = new Map<number, 'tcp' | 'udp' | 'sctp'>([
  [6, 'tcp'],
  [17, 'udp'],
  [132, 'sctp'],
]);

/** The packets that `flows.direct` picks out. */
export interface DirectedFlow extends FiveTuple {
  /** Bytes that must lie at `offset`, by default 0, in what follows the last header. */
  payload?: { offset?: number; bytes: Uint8Array };
}

/** Where `flows.direct` sends a flow. */
export interface DirectorTarget {
  /** The Rx queue. */
  queue: number;
  /** Becomes the packet's mark. */
  id?: number;
  /** The rule's priority. Lower goes first. Default 0. */
  priority?: number;
}

export function directorRule(
  flow: unknown,
  target: Partial<Record<keyof DirectorTarget, unknown>>,
): FlowRuleInit {
  const given = check.options('flow', flow, [...TUPLE_KEYS, 'protocol', 'payload']);
  const { family } = checkAddress('src', given.src);
  if (checkAddress('dst', given.dst).family !== family)
    throw check.outOfRange('dst', `an IPv${family} address, as src is`, given.dst);
  const protocol = check.integer('protocol', given.protocol, 0, 255);
  const transport = TRANSPORTS.get(protocol);
  const addresses = { src: given.src as string, dst: given.dst as string };
  const port = (name: 'srcPort' | 'dstPort'): number => check.integer(name, given[name], 0, 0xffff);

  const pattern: FlowItem[] = [{ type: 'eth' }];
  if (transport) {
    pattern.push(
      { type: `ipv${family}`, ...addresses },
      { type: transport, srcPort: port('srcPort'), dstPort: port('dstPort') },
    );
  } else if (given.srcPort !== undefined || given.dstPort !== undefined) {
    throw check.outOfRange('protocol', 'that of TCP, UDP or SCTP when there are ports', protocol);
  } else {
    pattern.push(
      family === 4
        ? { type: 'ipv4', ...addresses, protocol }
        : { type: 'ipv6', ...addresses, nextHeader: protocol },
    );
  }
  if (given.payload !== undefined) {
    const payload = check.options('payload', given.payload, ['offset', 'bytes']);
    const offset = check.integer('payload.offset', payload.offset ?? 0, 0, 0xffff);
    pattern.push({
      type: 'raw',
      relative: true,
      offset,
      pattern: check.bytes('payload.bytes', payload.bytes),
    });
  }

  const id = check.optional(check.integer, 'id', target.id, 0, 0xffffffff);
  const actions: FlowAction[] = id === undefined ? [] : [{ type: 'mark', id }];
  actions.push({ type: 'queue', index: check.integer('queue', target.queue, 0, 0xffff) });
  return {
    priority: check.integer('priority', target.priority ?? 0, 0, 0xffffffff),
    pattern,
    actions,
  };
}
