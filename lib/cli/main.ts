#!/usr/bin/env node
// The node-dpdk command. It loads a subcommand only to run it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DpdkError } from '../support/errors';
import { EXIT, Failure, parse, UsageError } from './arguments';
import { COMMANDS, helpOf, overview } from './commands';
import { note, print, ReaderGone } from './output';

function version(): string {
  const text = readFileSync(join(__dirname, '..', '..', 'package.json'), 'utf8');
  return (JSON.parse(text) as { version: string }).version;
}

async function run([name, ...words]: string[]): Promise<number | void> {
  if (name === undefined) {
    process.stderr.write(overview());
    return EXIT.usage;
  }
  if (name === '--version' || name === '-v') return print(`${version()}\n`);
  if (['help', '--help', '-h'].includes(name)) {
    return words[0] === undefined ? print(overview()) : run([words[0], '--help']);
  }
  const command = COMMANDS.get(name);
  if (!command) {
    throw new UsageError(
      `unknown command "${name}"; use one of ${[...COMMANDS.keys()].join(', ')}`,
    );
  }
  const given = parse(command, words);
  return given.flag('help') ? print(helpOf(name, command)) : command.run(given);
}

function report(error: Error, name = ''): number {
  // As with `| head`.
  if (error instanceof ReaderGone) return EXIT.ok;
  note(error.message, error instanceof Failure ? error.lines : []);
  if (error instanceof UsageError)
    note(`see node-dpdk ${COMMANDS.has(name) ? `${name} ` : ''}--help`);
  if (error instanceof Failure) return error.exitCode;
  const isMisuse =
    error instanceof DpdkError
      ? error.operation === 'pcap_compile'
      : error instanceof TypeError || error instanceof RangeError;
  return isMisuse ? EXIT.usage : EXIT.failed;
}

// Each write hears of its own failure.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
run(process.argv.slice(2)).then(
  (code) => (process.exitCode = code ?? EXIT.ok),
  (error: Error) => (process.exitCode = report(error, process.argv[2])),
);
