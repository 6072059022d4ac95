import { cpSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, relative } from 'node:path';
import { execFileSync } from 'node:child_process';
import { programPath, ROOT } from '../harness/paths';

/** Kept between runs, as the first build takes minutes. */
const COPY = join(ROOT, '.cache/without-probes');

/** A file of programs/, in a copy of the package whose addon has no hooks for traces and captures. */
export function programWithoutProbes(name: string): string {
  for (const part of ['package.json', 'dist', 'out']) {
    cpSync(join(ROOT, part), join(COPY, part), { recursive: true });
  }
  const build = ['cmake-js', 'build', '--log-level', 'error', '--out', join(COPY, 'build')];
  console.error('bench: building an addon without probes');
  execFileSync('npx', [...build, '--parallel', `${availableParallelism()}`], {
    cwd: ROOT,
    env: { ...process.env, NODE_DPDK_FLAGS: '-DNODE_DPDK_WITHOUT_PROBES' },
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  return join(COPY, relative(ROOT, programPath(name)));
}
