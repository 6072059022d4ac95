import { DpdkError, fromErrno } from '../support/errors';
import type { Attempt } from './native';
import { unpack } from './rule/pack';

/** As `enum rte_flow_error_type`. */
const TYPES = [
  'none',
  'unspecified',
  'handle',
  'attrGroup',
  'attrPriority',
  'attrIngress',
  'attrEgress',
  'attrTransfer',
  'attr',
  'itemNum',
  'itemSpec',
  'itemLast',
  'itemMask',
  'item',
  'actionNum',
  'actionConf',
  'action',
  'state',
] as const;

export type FlowErrorType = (typeof TYPES)[number];

export interface NativeFailure {
  errno: number;
  operation: string;
  reason: string;
  remedy: string;
  type: number;
  /** Of the item or action, and of the rule in its batch. Each is -1 when there is none. */
  index: number;
  rule: number;
}

/** A `DpdkError` about a rule, from the driver or the software engine. */
export class FlowError extends DpdkError {
  override readonly name = 'FlowError';
  /** DPDK's `rte_flow_error_type`. */
  readonly type: FlowErrorType;
  /** The index of the item or the action that it is about, where that is known. */
  readonly item: number | undefined;
  readonly action: number | undefined;
  /** In a bulk call, the index of the rule. */
  readonly ruleIndex: number | undefined;

  /** @internal */
  constructor(
    {
      code,
      operation,
      reason,
      remedy,
    }: Pick<DpdkError, 'code' | 'operation' | 'reason' | 'remedy'>,
    type: FlowErrorType,
    place: { item?: number; action?: number; ruleIndex?: number } = {},
  ) {
    super(code, operation, reason, remedy);
    this.type = type;
    this.item = place.item;
    this.action = place.action;
    this.ruleIndex = place.ruleIndex;
  }
}

/** `packed` is the rule that failed, and `name` is what to call it, if anything. */
export function toFlowError(
  failure: NativeFailure,
  packed?: Uint8Array,
  name?: string,
  ruleIndex?: number,
): FlowError {
  const type = TYPES[failure.type] ?? 'unspecified';
  const list = type.startsWith('item') ? 'pattern' : 'actions';
  const part = packed && unpack(packed)[list][failure.index];
  const where = [name, part && `${list}[${failure.index}] (${part.type})`]
    .filter(Boolean)
    .join('.');
  const reason = where ? `${where}: ${failure.reason}` : failure.reason;
  const place = part && (list === 'pattern' ? { item: failure.index } : { action: failure.index });
  return new FlowError(fromErrno(failure.errno, failure.operation, reason, failure.remedy), type, {
    ...place,
    ruleIndex,
  });
}

export function valueOf<T>(attempt: Attempt<T>, packed?: Uint8Array): T {
  if (attempt.failure) throw toFlowError(attempt.failure, packed);
  return attempt.value;
}

export function flowError(
  code: string,
  operation: string,
  reason: string,
  remedy: string,
): FlowError {
  return new FlowError({ code, operation, reason, remedy }, 'state');
}
