import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../../../..');
export const SOURCES = join(ROOT, 'scripts/bench');

export function examplePath(name: string): string {
  return join(ROOT, 'out/examples', `${name}.js`);
}

export function programPath(name: string, root = ROOT): string {
  return join(root, 'out/scripts/bench/programs', `${name}.js`);
}

let scratch: string | undefined;

/** A path in a temporary folder that is removed at exit. */
export function scratchPath(name: string): string {
  if (scratch === undefined) {
    const folder = (scratch = mkdtempSync(join(tmpdir(), 'node-dpdk-bench-')));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  }
  return join(scratch, name);
}

/** Writes a file for contenders to read, and returns its path. */
export function scratchFile(name: string, content: NodeJS.ArrayBufferView): string {
  const path = scratchPath(name);
  writeFileSync(path, content);
  return path;
}
