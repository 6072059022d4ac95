import { getSystemErrorName } from 'node:util';

/** A failure in DPDK or the system, or a call that the object's state does not allow. */
export class DpdkError extends Error {
  /** The class's name. */
  override readonly name: string = 'DpdkError';
  /** The errno name, such as `'ENOSPC'`. */
  readonly code: string;
  /** The DPDK or system call that failed, or else the method or step. It is for reading: test `code`. */
  readonly operation: string;
  /** What went wrong: the message without the remedy. */
  readonly reason: string;
  /** What to do about it, where that is known. The message ends with it. */
  readonly remedy: string | undefined;

  constructor(code: string, operation: string, reason: string, remedy?: string) {
    super(remedy ? `${reason}. Remedy: ${remedy}` : reason);
    this.code = code;
    this.operation = operation;
    this.reason = reason;
    this.remedy = remedy;
  }
}

/** Ends the remedy of an error whose cause may be how the machine is set up. */
export const SEE_DOCTOR = '"npx node-dpdk doctor" checks this machine';

export const MORE_DESCRIPTORS =
  'close some files, or raise the limit with "ulimit -n", or LimitNOFILE under systemd';

export function fromErrno(
  errno: number,
  operation: string,
  reason: string,
  remedy: string,
): DpdkError {
  // DPDK has two error numbers of its own, which the system cannot name.
  const name = errno > 0 ? getSystemErrorName(-errno) : '';
  const code = /^E[A-Z0-9]+$/.test(name) ? name : 'EIO';
  // Whatever most often mends the call, it is not this.
  const advice = code === 'EMFILE' ? MORE_DESCRIPTORS : remedy;
  return new DpdkError(code, operation, printable(reason), advice || undefined);
}

export function closedError(label: string, operation: string, remedy: string): DpdkError {
  return new DpdkError('EBADF', operation, `${label} is closed`, remedy);
}

export function hasCode(error: unknown, code: string): boolean {
  return error instanceof DpdkError && error.code === code;
}

/** Escapes control characters, so that users' text cannot drive a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (c) => `\\x${c.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
