// Where the sockets are, and the checks that keep other users out.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { show } from '../../support/check';
import { DpdkError } from '../../support/errors';
import { userId } from '../../support/sysfs';

const { O_DIRECTORY, O_NOFOLLOW, O_RDONLY } = fs.constants;
const SESSIONS = '/run/user';

export const FOLDER_VARIABLE = 'NODE_DPDK_RUNTIME_DIR';
export const SOCKET_MODE = 0o600;

export const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? 'EIO';

/** A path that always fits a socket's 108 bytes, and that cannot be swapped once it was checked. */
export const pathOf = (fd: number): string => `/proc/self/fd/${fd}`;

/** Returns undefined if a call to the file system fails. */
export function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}

export function chosenFolder(): string | undefined {
  const folder = process.env[FOLDER_VARIABLE];
  return folder ? resolve(folder) : undefined;
}

function sessionFolder(): string | undefined {
  const base = process.env.XDG_RUNTIME_DIR;
  // After su or sudo it may still be the other user's.
  const isOwn = base && attempt(() => fs.statSync(base).uid) === userId();
  return isOwn ? resolve(base, 'node-dpdk') : undefined;
}

const temporaryFolder = (): string => resolve(tmpdir(), `node-dpdk-${userId()}`);

export function listeningFolder(): string {
  return chosenFolder() ?? sessionFolder() ?? temporaryFolder();
}

/** A program that cron or a service started has another environment. Root sees every user's. */
export function usualFolders(): string[] {
  const folders = [listeningFolder(), temporaryFolder(), `${SESSIONS}/${userId()}/node-dpdk`];
  if (userId() === 0) {
    const names = (folder: string): string[] => attempt(() => fs.readdirSync(folder)) ?? [];
    const temporary = names(tmpdir()).filter((name) => /^node-dpdk-\d+$/.test(name));
    folders.push(
      ...names(SESSIONS).map((uid) => join(SESSIONS, uid, 'node-dpdk')),
      ...temporary.map((name) => resolve(tmpdir(), name)),
    );
  }
  return [...new Set(folders)];
}

/** Opens a folder that only its owner can enter. That must be this user, unless `anyOwner`. */
export function openFolder(path: string, anyOwner: boolean): { fd: number; uid: number } {
  const refuse = (fault: string, remedy: string): DpdkError =>
    new DpdkError('EACCES', 'attach', `the folder ${show(path)} ${fault}`, remedy);
  const another = `set ${FOLDER_VARIABLE} to another folder`;
  if (fs.lstatSync(path).isSymbolicLink()) throw refuse('is a symbolic link', another);
  const fd = fs.openSync(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
  const { uid, mode } = fs.fstatSync(fd);
  const isOwned = anyOwner || uid === userId();
  if (isOwned && (mode & 0o077) === 0) return { fd, uid };
  fs.closeSync(fd);
  throw isOwned
    ? refuse('is open to other users', `give it mode 700, or ${another}`)
    : refuse(`belongs to user ${uid}`, another);
}

export function pidNamespace(): number {
  return attempt(() => fs.statSync('/proc/self/ns/pid').ino) ?? 0;
}

/** Containers may share a folder and a pid, and a later Eal is another program to a client. */
export function newSocketName(): string {
  return `${process.pid}-${pidNamespace()}-${Math.random().toString(36).slice(2, 8)}.sock`;
}

export function parseSocketName(name: string): { pid: number; namespace: number } | undefined {
  const match = /^([1-9]\d*)-(\d+)-\w*\.sock$/.exec(name);
  return match ? { pid: Number(match[1]), namespace: Number(match[2]) } : undefined;
}
