import type { DpdkError } from '../support/errors';

export interface WarningEvents {
  /** Something failed and work goes on. With no listener it becomes a process warning. */
  warning: [error: DpdkError];
}

export function warn(
  emitter: { emit(event: 'warning', error: DpdkError): boolean },
  errors: readonly DpdkError[],
): void {
  // Each on a tick of its own, where a listener's exception is an ordinary uncaught one.
  for (const error of errors) {
    process.nextTick(() => {
      if (!emitter.emit('warning', error))
        process.emitWarning(error.message, 'DpdkWarning', error.code);
    });
  }
}
