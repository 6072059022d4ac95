// Finds the running programs by their sockets.
import * as fs from 'node:fs';
import { basename, join } from 'node:path';
import { DpdkError, hasCode, printable } from '../../support/errors';
import { userId } from '../../support/sysfs';
import { waits } from '../../support/waits';
import { Connection, StaleError } from './connection';
import * as folders from './folders';

/** A process with an open Eal, which `attach` can look into. */
export interface RunningProgram {
  /** In the program's own pid namespace. */
  pid: number;
  /** The user that it runs as. */
  uid: number;
  /** Its script and arguments. Empty if it does not answer. */
  command: string;
  /** The path of its socket. */
  socket: string;
}

async function commandAt(path: string): Promise<string> {
  const connection = new Connection();
  try {
    return (await connection.greet(path, waits.greeting)).command;
  } catch (error) {
    if (hasCode(error, 'ETIMEDOUT') || hasCode(error, 'EPROTO')) return '';
    throw error;
  } finally {
    connection.close();
  }
}

export async function programAt(socket: string): Promise<RunningProgram> {
  const command = await commandAt(socket);
  const pid = folders.parseSocketName(basename(socket))?.pid ?? 0;
  return { pid, uid: fs.lstatSync(socket).uid, command, socket };
}

async function programsIn(folder: string, only?: number): Promise<RunningProgram[]> {
  const { fd, uid } = folders.openFolder(folder, userId() === 0);
  const visit = async (name: string): Promise<RunningProgram[]> => {
    const { pid } = folders.parseSocketName(name) ?? {};
    if (pid === undefined || pid !== (only ?? pid)) return [];
    const path = `${folders.pathOf(fd)}/${name}`;
    const file = folders.attempt(() => fs.lstatSync(path));
    // A socket gets its mode once it listens, so one that has it and refuses is stale.
    if (file?.uid !== uid || (file.mode & 0o777) !== folders.SOCKET_MODE) return [];
    try {
      return [{ pid, uid, command: await commandAt(path), socket: join(folder, name) }];
    } catch (error) {
      if (error instanceof StaleError) folders.attempt(() => fs.unlinkSync(path));
      return [];
    }
  };
  try {
    return (await Promise.all(fs.readdirSync(folders.pathOf(fd)).map(visit))).flat();
  } finally {
    fs.closeSync(fd);
  }
}

async function find(pid?: number): Promise<RunningProgram[]> {
  const chosen = folders.chosenFolder();
  const lists = (chosen ? [chosen] : folders.usualFolders()).map((folder) =>
    programsIn(folder, pid).catch((error: unknown) => {
      if (chosen && folders.codeOf(error) !== 'ENOENT') throw error;
      return [];
    }),
  );
  // Two paths may lead to one folder.
  const byName = new Map((await Promise.all(lists)).flat().map((p) => [basename(p.socket), p]));
  return [...byName.values()].sort((a, b) => a.pid - b.pid);
}

/** This user's programs that have an open Eal, or every user's for root. */
export function runningPrograms(): Promise<RunningProgram[]> {
  return find();
}

/** Not exactly one program fits. */
export class ChoiceError extends DpdkError {
  constructor(
    code: string,
    readonly problem: string,
    readonly programs: RunningProgram[],
  ) {
    const list = programs.map(({ pid, command }) => `${pid} (${printable(command)})`).join(', ');
    const remedy = list
      ? 'give the pid or the socket of one'
      : `start one; if it has started, run as its user or as root, with the same ${folders.FOLDER_VARIABLE}`;
    super(code, 'attach', list ? `${problem}; running: ${list}` : problem, remedy);
  }
}

export async function chooseProgram(pid?: number): Promise<RunningProgram> {
  const found = await find(pid);
  if (found[0] && found.length === 1) return found[0];
  if (found.length > 1) {
    const which = pid === undefined ? 'are running' : `have the pid ${pid}`;
    throw new ChoiceError('ENOTUNIQ', `${found.length} programs ${which}`, found);
  }
  if (pid === undefined) throw new ChoiceError('ESRCH', 'no node-dpdk program is running', []);
  throw new ChoiceError('ESRCH', `no node-dpdk program has the pid ${pid}`, await find());
}
