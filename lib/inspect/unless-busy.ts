import { DpdkError } from '../support/errors';

/** What is read may be starting, stopping or closing on another thread. */
export function unlessBusy<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof DpdkError) return undefined;
    throw error;
  }
}
