import { join } from 'node:path';
import { outputOf } from '../harness/child';
import { scratchPath, SOURCES } from '../harness/paths';

export type Shim = 'huge_tables' | 'packed_pool' | 'sleeping_delay';

const built = new Map<string, string>();

/** Compiles once per run, with the flags that the Makefiles of DPDK's samples use. */
export async function compile(name: string, source: string, extra: string[] = []): Promise<string> {
  const known = built.get(name);
  if (known) return known;
  const dpdk = (await outputOf(['pkg-config', '--cflags', '--libs', 'libdpdk'])).split(/\s+/);
  const output = scratchPath(name);
  const flags = ['-O3', '-DALLOW_EXPERIMENTAL_API', ...extra];
  await outputOf([source.endsWith('.cc') ? 'g++' : 'gcc', ...flags, source, '-o', output, ...dpdk]);
  built.set(name, output);
  return output;
}

/** The environment that loads these C files of this folder into a program. */
export async function preload(shims: Shim[]): Promise<NodeJS.ProcessEnv> {
  const libraries = [];
  for (const shim of shims) {
    const source = join(SOURCES, 'peers', `${shim}.c`);
    libraries.push(await compile(`${shim}.so`, source, ['-shared', '-fPIC']));
  }
  return { LD_PRELOAD: libraries.join(':') };
}
