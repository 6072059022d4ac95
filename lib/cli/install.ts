// The package's install script: builds the addon unless one fits. It never downloads or installs.
import { spawnSync } from 'node:child_process';
import { availableParallelism, freemem } from 'node:os';
import { tryAddon } from '../inspect/doctor/software';
import { BUILD_PACKAGES, neededPackages, PACKAGE_FOLDER, prebuilds } from '../support/addon';

const BYTES_A_COMPILER = 2 ** 30;

const succeeds = (command: string, ...args: string[]): boolean =>
  spawnSync(command, args, { stdio: 'ignore' }).status === 0;

function lacks(): string[] {
  const tools = {
    'a C++ compiler': process.env.CXX ?? 'c++',
    CMake: 'cmake',
    'pkg-config': 'pkg-config',
  };
  const libraries = {
    'DPDK 22.11 or later': 'libdpdk >= 22.11',
    libpcap: 'libpcap',
    libmnl: 'libmnl',
  };
  return [
    ...Object.entries(tools).filter(([, tool]) => !succeeds('sh', '-c', `${tool} --version`)),
    ...Object.entries(libraries).filter(([, name]) => !succeeds('pkg-config', '--exists', name)),
  ].map(([what]) => what);
}

function explain(missing: string[]): string {
  const install = (packages: string[]): string => `  sudo apt-get install ${packages.join(' ')}`;
  const toBuild = [
    `Building the addon needs what was not found: ${missing.join(', ')}. On Debian 12 or 13:`,
    install(BUILD_PACKAGES),
  ];
  const toLoad = [
    'No prebuilt addon fits this machine. They need DPDK 22.11 or 24.11, and no compiler. On Debian 12 or 13:',
    install(neededPackages()),
  ];
  return [
    ...(prebuilds().length > 0 ? toLoad : []),
    ...toBuild,
    'Then install node-dpdk again.',
  ].join('\n');
}

function build(): boolean {
  const jobs = Math.max(
    1,
    Math.min(availableParallelism(), Math.floor(freemem() / BYTES_A_COMPILER)),
  );
  const cmake = [require.resolve('cmake-js/bin/cmake-js'), 'rebuild', '--log-level', 'error'];
  const options = { cwd: PACKAGE_FOLDER, stdio: 'inherit' } as const;
  return spawnSync(process.execPath, [...cmake, '--parallel', `${jobs}`], options).status === 0;
}

async function install(): Promise<string | undefined> {
  if (!('failure' in (await tryAddon()))) return undefined;
  const missing = lacks();
  if (missing.length > 0) return explain(missing);
  console.log('node-dpdk: building the addon from source, which takes a few minutes');
  if (!build()) return 'The addon did not compile; the reason is above.';
  const trial = await tryAddon();
  if (!('failure' in trial)) return undefined;
  return `The addon was built, and does not load. Are DPDK's libraries where ldconfig finds them?
${trial.failure}`;
}

void install().then((failure) => {
  if (!failure) return;
  console.error(`node-dpdk: ${failure}`);
  process.exitCode = 1;
});
