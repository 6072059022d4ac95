// DPDK cannot start again after failing to make its telemetry socket, and trusts any folder for it.
import { accessSync, constants, lstatSync, mkdirSync, statSync } from 'node:fs';
import { DpdkError, printable } from '../support/errors';

/** A socket's path has at most 107 bytes. The number tells programs of one prefix apart. */
const LONGEST_FOLDER = 107 - '/dpdk_telemetry.v2:999'.length;
const REMEDY = 'set RUNTIME_DIRECTORY to a folder of your own, here and for dpdk-telemetry.py';

function refuse(code: string, folder: string, why: string): never {
  const reason = printable(`the telemetry socket cannot be in ${folder}: ${why}`);
  throw new DpdkError(code, 'Eal.init', reason, REMEDY);
}

function makePrivate(folder: string): void {
  try {
    mkdirSync(folder, 0o700);
  } catch (error) {
    const { code = 'EIO', message } = error as NodeJS.ErrnoException;
    if (code !== 'EEXIST') refuse(code, folder, message);
  }
  const found = statSync(folder, { throwIfNoEntry: false });
  if (!found?.isDirectory()) refuse('ENOTDIR', folder, 'it is not a folder');
  const trusted = [found, lstatSync(folder)].every(
    ({ uid }) => uid === 0 || uid === process.geteuid?.(),
  );
  if (!trusted || found.mode & 0o022) refuse('EACCES', folder, 'another user may change it');
}

/** Makes the folder that the EAL will choose. */
export function requireTelemetryFolder(filePrefix: string): void {
  const { RUNTIME_DIRECTORY, XDG_RUNTIME_DIR = '/tmp' } = process.env;
  const parent = `${RUNTIME_DIRECTORY ?? (process.getuid?.() === 0 ? '/var/run' : XDG_RUNTIME_DIR)}/dpdk`;
  const folder = `${parent}/${filePrefix}`;
  if (Buffer.byteLength(folder) > LONGEST_FOLDER)
    refuse('ENAMETOOLONG', folder, `the path is over ${LONGEST_FOLDER} bytes`);
  makePrivate(parent);
  makePrivate(folder);
  try {
    accessSync(folder, constants.W_OK);
  } catch {
    refuse('EACCES', folder, 'this user may not write there');
  }
}
