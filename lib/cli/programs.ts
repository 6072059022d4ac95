import { attach, type Attachment } from '../inspect/attach/attach';
import { ChoiceError, runningPrograms, type RunningProgram } from '../inspect/attach/programs';
import { hasCode } from '../support/errors';
import { EXIT, Failure, UsageError, type Arguments } from './arguments';
import { harmless, jsonLine, note, print } from './output';

const pidsClash = (programs: RunningProgram[]): boolean =>
  new Set(programs.map(({ pid }) => pid)).size < programs.length;

function listing(programs: RunningProgram[]): string[] {
  const row = (pid: number | string, uid: number | string, rest: string): string =>
    `${`${pid}`.padStart(8)} ${`${uid}`.padStart(6)}  ${harmless(rest)}`;
  const rows = programs.flatMap(({ pid, uid, command, socket }) => [
    row(pid, uid, command || '(does not answer)'),
    ...(pidsClash(programs) ? [row('', '', `--socket ${socket}`)] : []),
  ]);
  return [row('PID', 'UID', 'COMMAND'), ...rows];
}

export async function attachAsAsked(given: Arguments): Promise<Attachment> {
  const [pid, socket] = [given.integer('pid', 1, 2 ** 31 - 1), given.text('socket')];
  if (pid && socket) throw new UsageError('give --pid or --socket, not both');
  try {
    return await attach(pid ?? socket);
  } catch (error) {
    if (error instanceof ChoiceError && error.programs.length > 0) {
      const { problem, programs } = error;
      const option = pidsClash(programs) ? '--socket' : '--pid';
      throw new Failure(`${problem}; choose with ${option}:`, EXIT.noProgram, listing(programs));
    }
    if (!hasCode(error, 'ESRCH')) throw error;
    const message = socket ? `no program listens on "${socket}"` : (error as Error).message;
    throw new Failure(message, EXIT.noProgram);
  }
}

export async function listCommand(given: Arguments): Promise<void> {
  const programs = await runningPrograms();
  if (given.flag('json')) await print(jsonLine(programs));
  else if (programs.length > 0) await print(`${listing(programs).join('\n')}\n`);
  else note('no node-dpdk program is running');
}
