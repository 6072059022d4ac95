import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { FINGERPRINT, type Addon } from './boundary';
import { DpdkError, fromErrno } from './errors';
import { listFolder } from './sysfs';

export const PACKAGE_FOLDER = join(__dirname, '..', '..');
const ADDON_PATH = join(PACKAGE_FOLDER, 'build', 'Release', 'node_dpdk.node');

const RUNTIME_PACKAGES = ['librte-meta-all', 'libmnl0'];
export const BUILD_PACKAGES = [
  ...['g++', 'make', 'cmake', 'pkgconf'],
  ...['libdpdk-dev', 'libpcap-dev', 'libmnl-dev'],
];

const STALE = 'it was built from other sources than this JavaScript';

let loaded: Addon | undefined;

/** One for each DPDK ABI, the newest first. Only that of an installed DPDK finds its libraries. */
export function prebuilds(): string[] {
  const folder = join(PACKAGE_FOLDER, 'prebuilds', `${process.platform}-${process.arch}`);
  const names = listFolder(folder).filter((name) => name.endsWith('.node'));
  return names
    .sort()
    .reverse()
    .map((name) => join(folder, name));
}

/** A clone has the sources, and its own scripts install what it needs. */
export const isClone = (): boolean => existsSync(join(PACKAGE_FOLDER, 'lib'));

/** What an installed copy needs from Debian. */
export const neededPackages = (): string[] =>
  prebuilds().length > 0 ? RUNTIME_PACKAGES : BUILD_PACKAGES;

function remedy(stale = false): string {
  if (isClone()) return 'run "npm run build" in the node-dpdk folder';
  if (stale) return 'run "npm rebuild node-dpdk", or install the package again';
  const install = `sudo apt-get install ${neededPackages().join(' ')}`;
  return `on Debian 12 or 13, run "${install}", and then "npm rebuild node-dpdk"`;
}

function load(): Addon {
  const candidates = [ADDON_PATH, ...prebuilds()].filter((path) => existsSync(path));
  if (candidates.length === 0) {
    throw new DpdkError(
      'ENOENT',
      'dlopen',
      `the native addon is not built (${ADDON_PATH})`,
      remedy(),
    );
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
    // Past this check, every call and layout is as boundary.ts says.
    if (module.exports.fingerprint?.() !== FINGERPRINT) {
      failures.push(`${relative(PACKAGE_FOLDER, path)}: ${STALE}`);
      continue;
    }
    module.exports.setErrorFactory(fromErrno);
    return module.exports;
  }
  throw new DpdkError(
    'ELIBACC',
    'dlopen',
    `the native addon did not load: ${failures.join('; ')}`,
    remedy(failures.some((failure) => failure.endsWith(STALE))),
  );
}

/** The addon, which loads on first use. */
export function native(): Addon {
  return (loaded ??= load());
}
