// How a client's words pick one of a program's graphs or ports.
import * as check from '../support/check';
import { DpdkError } from '../support/errors';

export function severalError(what: string, choices: string[]): TypeError {
  return new TypeError(
    `the program has ${choices.length} ${what}s, so give the ${what}: ${choices.join(', ')}`,
  );
}

/** The only one needs no name. */
export function chooseGraph<T extends { name: string }>(running: T[], name: unknown): T {
  const names = running.map((graph) => graph.name);
  if (running.length === 0) {
    throw new DpdkError('ENOENT', 'attach', 'the program has no running graph', 'start one first');
  }
  if (name === undefined && running.length > 1) throw severalError('graph', names.map(check.show));
  return running[name === undefined ? 0 : names.indexOf(check.oneOf('graph', name, names))] as T;
}
