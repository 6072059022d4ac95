import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DpdkError, fromErrno } from './errors';

export const ADDON_PATH = join(__dirname, '..', '..', 'build', 'Release', 'node_dpdk.node');

interface Addon {
  setErrorFactory(factory: typeof fromErrno): void;
}

let loaded: Addon | undefined;

function load(): Addon {
  if (!existsSync(ADDON_PATH)) {
    throw new DpdkError(
      'ENOENT',
      'dlopen',
      `the native addon is not built (${ADDON_PATH})`,
      'run "npm run build" in the node-dpdk folder',
    );
  }
  // Unlike require(), this gives each copy of the library, as under jest, its own error class.
  const module = { exports: {} as Addon };
  try {
    process.dlopen(module, ADDON_PATH);
  } catch (error) {
    throw new DpdkError(
      'ELIBACC',
      'dlopen',
      `the native addon did not load: ${(error as Error).message}`,
      'install libdpdk-dev, then run "npm run build" in the node-dpdk folder',
    );
  }
  module.exports.setErrorFactory(fromErrno);
  return module.exports;
}

/** Gives one subject a typed view of the addon, which loads on first use. */
export function nativeApi<Api>(): () => Api {
  return () => (loaded ??= load()) as Api;
}
