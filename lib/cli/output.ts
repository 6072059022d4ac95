import { getSystemErrorMap } from 'node:util';
import { printable } from '../support/errors';
import { Failure } from './arguments';

const INVISIBLE = /[\x7f-\x9f\p{Bidi_Control}\p{Zl}\p{Zp}]/gu;
const escape = (c: string): string => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Text that can neither drive a terminal nor reorder its line. */
export const harmless = (text: string): string => printable(text).replace(INVISIBLE, escape);

export const harmlessLines = (text: string): string => text.split('\n').map(harmless).join('\n');

export const jsonLine = (value: unknown): string =>
  `${JSON.stringify(value).replace(INVISIBLE, escape)}\n`;

export class ReaderGone extends Failure {}

export function writeFailure(where: string, error: NodeJS.ErrnoException): Failure {
  const cause = getSystemErrorMap().get(error.errno ?? 0)?.[1] ?? error.message;
  return error.code === 'EPIPE'
    ? new ReaderGone(`cannot write to ${where}: its reader has closed the pipe`)
    : new Failure(`cannot write to ${where}: ${cause}`);
}

/** Resolves once standard output has taken it, so that a slow reader costs no memory. */
export function print(data: string | Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.write(data, (error) =>
      error ? reject(writeFailure('standard output', error)) : resolve(),
    );
  });
}

export function note(message: string, lines: string[] = []): void {
  process.stderr.write(`${[`node-dpdk: ${message}`, ...lines].map(harmless).join('\n')}\n`);
}
