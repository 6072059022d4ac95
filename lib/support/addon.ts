import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { DpdkError, fromErrno } from './errors';
import { listFolder } from './sysfs';

export const PACKAGE_FOLDER = join(__dirname, '..', '..');
export const ADDON_PATH = join(PACKAGE_FOLDER, 'build', 'Release', 'node_dpdk.node');

const RUNTIME_PACKAGES = ['librte-meta-all', 'libmnl0'];
export const BUILD_PACKAGES = [
  ...['g++', 'make', 'cmake', 'pkgconf'],
  ...['libdpdk-dev', 'libpcap-dev', 'libmnl-dev'],
];

interface Addon {
  setErrorFactory(factory: typeof fromErrno): void;
}

let loaded: Addon | undefined;

/** One for each DPDK ABI, the newest first. Only that of an installed DPDK finds its libraries. */
export function prebuilds(): string[] {
  const folder = join(PACKAGE_FOLDER, 'prebuilds', `${process.platform}-${process.arch}`);
  const names = listFolder(folder).filter((name) => name.endsWith('.node'));
  return names.sort().reverse().map((name) => join(folder, name));
}

/** What gives this copy of the package an addon: Debian packages, and then a command. */
export function mending(): { packages: string[]; command?: string[] } {
  // A clone installs the packages by itself.
  if (existsSync(join(PACKAGE_FOLDER, 'lib'))) {
    return { packages: [], command: ['npm', '--prefix', PACKAGE_FOLDER, 'run', 'build'] };
  }
  if (prebuilds().length > 0) return { packages: RUNTIME_PACKAGES };
  return { packages: BUILD_PACKAGES, command: ['npm', 'rebuild', 'node-dpdk'] };
}

function remedy(): string {
  const { packages, command } = mending();
  if (packages.length === 0) return 'run "npm run build" in the node-dpdk folder';
  const install = `install DPDK; on Debian 12 or 13, run "sudo apt-get install ${packages.join(' ')}"`;
  return command ? `${install}, and then "${command.join(' ')}"` : install;
}

function load(): Addon {
  const candidates = [ADDON_PATH, ...prebuilds()].filter((path) => existsSync(path));
  if (candidates.length === 0) {
    throw new DpdkError('ENOENT', 'dlopen', `the native addon is not built (${ADDON_PATH})`, remedy());
  }
  const failures = [];
  for (const path of candidates) {
    // Unlike require(), this gives each copy of the library, as under jest, its own error class.
    const module = { exports: {} as Addon };
    try {
      process.dlopen(module, path);
    } catch (error) {
      failures.push(`${relative(PACKAGE_FOLDER, path)}: ${(error as Error).message}`);
      continue;
    }
    module.exports.setErrorFactory(fromErrno);
    return module.exports;
  }
  throw new DpdkError('ELIBACC', 'dlopen', `the native addon did not load: ${failures.join('; ')}`, remedy());
}

/** Gives one subject a typed view of the addon, which loads on first use. */
export function nativeApi<Api>(): () => Api {
  return () => (loaded ??= load()) as Api;
}
