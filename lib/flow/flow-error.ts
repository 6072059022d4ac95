import type { FlowErrorType, FlowRefusal } from '../support/boundary';
import { DpdkError, fromErrno } from '../support/errors';
import { unpack } from './rule/pack';

export type { FlowErrorType };

export type Attempt<T = undefined> = { value: T; failure?: undefined } | { failure: FlowRefusal };

type About = Partial<Pick<FlowError, 'type' | 'item' | 'action' | 'ruleIndex'>>;

/** A `DpdkError` about a rule, from the driver or the software engine. */
export class FlowError extends DpdkError {
  /** The class's name. */
  override readonly name = 'FlowError';
  /** DPDK's `rte_flow_error_type`. */
  readonly type: FlowErrorType;
  /** The index of the item that it is about, where that is known. */
  readonly item: number | undefined;
  /** The index of the action that it is about, where that is known. */
  readonly action: number | undefined;
  /** In a bulk call, the index of the rule. */
  readonly ruleIndex: number | undefined;

  /** @internal */
  constructor(code: string, operation: string, reason: string, remedy?: string, about?: About) {
    super(code, operation, reason, remedy);
    this.type = about?.type ?? 'unspecified';
    this.item = about?.item;
    this.action = about?.action;
    this.ruleIndex = about?.ruleIndex;
  }
}

/** `packed` is the rule that failed, and `name` is what to call it, if anything. */
export function toFlowError(
  failure: FlowRefusal,
  packed?: Uint8Array,
  name?: string,
  ruleIndex?: number,
): FlowError {
  const { type } = failure;
  const list = type.startsWith('item') ? 'pattern' : 'actions';
  const part = packed && unpack(packed)[list][failure.index];
  const where = [name, part && `${list}[${failure.index}] (${part.type})`]
    .filter(Boolean)
    .join('.');
  const reason = where ? `${where}: ${failure.reason}` : failure.reason;
  const place = part && (list === 'pattern' ? { item: failure.index } : { action: failure.index });
  const error = fromErrno(failure.code, failure.operation, reason, failure.remedy);
  return new FlowError(error.code, error.operation, error.reason, error.remedy, {
    type,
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
  return new FlowError(code, operation, reason, remedy, { type: 'state' });
}
