// Commands for the user to paste. Nothing here runs one.
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { userId } from '../../support/sysfs';

/** Control characters go through printf, so that the command can be shown as it is. */
function quote(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  const octal = (text: string): string =>
    Array.from(Buffer.from(text), (byte) => `\\${byte.toString(8).padStart(3, '0')}`).join('');
  const quoted = word
    .replaceAll("'", "'\\''")
    .replace(/\p{Cc}+/gu, (run) => `'"$(printf '${octal(run)}')"'`);
  return `'${quoted}'`;
}

export function command(...words: string[]): string {
  return words.map(quote).join(' ');
}

export function asRoot(...words: string[]): string {
  return command(...(userId() === 0 ? [] : ['sudo']), ...words);
}

export function writeAsRoot(path: string, text: string): string {
  return `${command('echo', text)} | ${asRoot('tee', path)}`;
}

export function install(...packages: string[]): string {
  return asRoot('apt-get', 'install', ...packages);
}

export function mayAccess(path: string, mode = constants.R_OK | constants.W_OK): boolean {
  try {
    accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

export function isInstalled(program: string): boolean {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/sbin'];
  return folders.some((folder) => mayAccess(join(folder, program), constants.X_OK));
}
