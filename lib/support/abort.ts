import * as check from './check';

export function checkSignal(signal: unknown): AbortSignal | undefined {
  const given = signal as Partial<AbortSignal> | undefined | null;
  if (
    given === undefined ||
    (typeof given?.throwIfAborted === 'function' && given.addEventListener)
  ) {
    return given as AbortSignal | undefined;
  }
  throw check.wrongType('signal', 'an AbortSignal', signal);
}
