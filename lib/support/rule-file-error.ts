import { DpdkError, printable } from './errors';

/** In place of Node's own error on reading a file of rules. */
export function unreadableRules(operation: string, path: string | URL, error: unknown): DpdkError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new DpdkError(
    /^E[A-Z0-9]+$/.test(code) ? code : 'EIO',
    operation,
    printable(`cannot read ${String(path)}: ${message}`),
    'give the path of a readable rule file',
  );
}
