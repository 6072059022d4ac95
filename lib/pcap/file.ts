import { fileURLToPath } from 'node:url';
import * as check from '../support/check';
import { DpdkError, printable } from '../support/errors';

export function checkFile(file: unknown, expected: string): string {
  if (typeof file === 'string') return check.string('file', file);
  const href = (file as URL | undefined)?.href;
  if (typeof href === 'string') return fileURLToPath(href);
  throw check.wrongType('file', expected, file);
}

export function fileError(verb: 'read' | 'write', path: string, error: unknown): DpdkError {
  const { code = 'EIO', message } = error as NodeJS.ErrnoException;
  const reason = `cannot ${verb} ${check.show(path)} (${printable(message.split(',')[0] ?? '')})`;
  const remedy = 'check its path, which starts from the working folder, and the disk';
  return new DpdkError(code.startsWith('ERR_') ? 'EFBIG' : code, `${verb}Pcap`, reason, remedy);
}
