// The addon, DPDK and its drivers.
import { execFile, type ExecFileException } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { isClone, neededPackages, PACKAGE_FOLDER, prebuilds } from '../../support/addon';
import type { LinkedDpdk } from '../../support/boundary';
import { listFolder } from '../../support/sysfs';
import { error, fine, warning, type Finding } from './finding';
import { command, install } from './shell';
import type { Trial } from './try-addon';
import { withWorkarounds } from './workarounds';

const OLDEST = 22.11;
const TESTED = [22.11, 24.11];
/** No mbuf pool can be made without it. */
const POOL_DRIVER = 'mempool_ring';
const USUAL_DRIVERS = ['net_null', 'net_ring', 'net_pcap', 'net_tap', 'net_af_packet'];

async function output(program: string, ...args: string[]): Promise<string> {
  // The user's options may preload code or start an inspector.
  const env = { ...process.env, NODE_OPTIONS: '' };
  const limits = { timeout: 30_000, killSignal: 'SIGKILL' } as const;
  return (await promisify(execFile)(program, args, { env, ...limits })).stdout.trim();
}

/** In another process, as a damaged addon or a CPU too old for DPDK would end this one. */
export async function tryAddon(): Promise<Trial> {
  try {
    return JSON.parse(await output(process.execPath, join(__dirname, 'try-addon.js'))) as Trial;
  } catch (failure) {
    const { signal, stderr, message } = failure as ExecFileException & { stderr?: string };
    const how = signal ? `it ended the process with ${signal}` : stderr?.trim() || message;
    return { failure: `the native addon did not load: ${how}` };
  }
}

/** The DPDK that a build would link to. */
async function installedDpdk(): Promise<LinkedDpdk | undefined> {
  try {
    const version = await output('pkg-config', '--modversion', 'libdpdk');
    const folder = join(await output('pkg-config', '--variable=libdir', 'libdpdk'), 'dpdk');
    const drivers = listFolder(folder).findLast((name) => name.startsWith('pmds-'));
    return { version, driverFolder: join(folder, drivers ?? '') };
  } catch {
    return undefined;
  }
}

function addon(trial: Trial): Finding {
  if (!('failure' in trial)) return fine('addon', `loads in Node.js ${process.version}`);
  if (!isClone()) {
    return error('addon', trial.failure, {
      remedy: 'install what it needs, and then find or build one that fits',
      commands: [install(...neededPackages()), command('npm', 'rebuild', 'node-dpdk')],
    });
  }
  const build = join(PACKAGE_FOLDER, 'build');
  // The build goes by dates, and would leave a damaged file as it is.
  const clean = existsSync(build) ? [command('rm', '-rf', build)] : [];
  return error('addon', trial.failure, {
    remedy: 'build it afresh',
    commands: [...clean, command('npm', '--prefix', PACKAGE_FOLDER, 'run', 'build')],
  });
}

function release(dpdk: LinkedDpdk | undefined): Finding {
  const packages = prebuilds().length > 0 ? neededPackages() : ['pkgconf', 'libdpdk-dev'];
  const mend = { remedy: `install DPDK ${OLDEST} or later`, commands: [install(...packages)] };
  if (!dpdk) return error('dpdk', 'no addon loads one, and pkg-config finds no libdpdk', mend);
  const version = dpdk.version.replace(/^DPDK /, '');
  const series = parseFloat(version);
  if (series < OLDEST) return error('dpdk', `${version} is too old`, mend);
  const untested = `${version}; node-dpdk is tested with ${TESTED.join(' and ')}`;
  return fine('dpdk', TESTED.includes(series) ? version : untested);
}

function drivers(folder: string, present: string[]): Finding {
  const abi = /pmds-(\d+)/.exec(folder)?.[1] ?? '';
  const missing = [POOL_DRIVER, ...USUAL_DRIVERS].filter((name) => !present.includes(name));
  if (missing.length === 0) {
    const count = present.filter((name) => name.startsWith('net_')).length;
    return fine('drivers', `${count} for networks, among them ${USUAL_DRIVERS.join(', ')}`);
  }
  const packages = missing.map((name) => `librte-${name.replaceAll('_', '-')}${abi}`);
  const make = missing.includes(POOL_DRIVER) ? error : warning;
  return make('drivers', `${folder} lacks ${missing.join(', ')}`, {
    remedy: 'install them',
    commands: [install('--reinstall', ...packages)],
  });
}

/** `driverFiles` are the libraries of the network drivers. */
export async function examineSoftware(): Promise<{ findings: Finding[]; driverFiles: string[] }> {
  const trial = await tryAddon();
  const dpdk = 'failure' in trial ? await installedDpdk() : trial;
  const workarounds = 'failure' in trial ? [] : trial.workarounds;
  const findings = [addon(trial), release(dpdk)].map((each) => withWorkarounds(each, workarounds));
  if (!dpdk) return { findings, driverFiles: [] };

  const files = new Map<string, string>();
  for (const file of listFolder(dpdk.driverFolder)) {
    const name = /^librte_(\w+)\.so[.\d]*$/.exec(file)?.[1];
    const path = join(dpdk.driverFolder, file);
    if (name && existsSync(path)) files.set(name, path);
  }
  return {
    findings: [...findings, drivers(dpdk.driverFolder, [...files.keys()])],
    driverFiles: [...files].filter(([name]) => name.startsWith('net_')).map(([, path]) => path),
  };
}
