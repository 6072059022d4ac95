// Where a capture goes.
import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { UsageError } from './arguments';
import { print, writeFailure } from './output';

const { O_CREAT, O_NOCTTY, O_WRONLY } = fs.constants;
const MODE = 0o600;
const STDOUT = 1;
const writeAll = promisify(fs.writeFile);

export interface Sink {
  write(blocks: Buffer): Promise<void>;
  close(): Promise<void>;
}

export function refuseTerminal(fd = STDOUT): void {
  if (!isatty(fd)) return;
  throw new UsageError('pcapng is not for a terminal; give -w FILE, or pipe it into tshark -r -');
}

const failing =
  (where: string) =>
  (error: unknown): never => {
    throw error instanceof UsageError ? error : writeFailure(where, error as Error);
  };

export function standardOutput(): Sink {
  // On a file, process.stdout would not notice a write that a full disk cut short.
  const write = fs.fstatSync(STDOUT).isFile()
    ? (blocks: Buffer) => writeAll(STDOUT, blocks).catch(failing('standard output'))
    : print;
  return { write, close: () => Promise.resolve() };
}

export async function openFile(path: string): Promise<Sink> {
  const fail = failing(`"${path}"`);
  const file = await open(path, O_WRONLY | O_CREAT | O_NOCTTY, MODE).catch(fail);
  try {
    refuseTerminal(file.fd);
    if ((await file.stat()).isFile()) {
      await file.chmod(MODE);
      await file.truncate();
    }
  } catch (error) {
    await file.close();
    fail(error);
  }
  let whole = 0;
  return {
    async write(blocks) {
      try {
        await writeAll(file.fd, blocks);
        whole += blocks.length;
      } catch (error) {
        // What fitted on the disk stays readable.
        await file.truncate(whole).catch(() => undefined);
        fail(error);
      }
    },
    close: () => file.close().catch(fail),
  };
}
