// doctor() and its command on the machine that runs the tests, and with a broken addon.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { doctor, Eal, Mempool } = require('node-dpdk');
const { failureOf, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { ROOT, inProcess, run } = require('../support/process');

const ADDON = 'build/Release/node_dpdk.node';
const file = useScratch();
const context = useEal();

const pkgConfig = (option) => execFileSync('pkg-config', [option, 'libdpdk']).toString().trim();
const about = (report, subject) => report.findings.find((each) => each.subject === subject);

function command(folder, json) {
  const call = `require(${JSON.stringify(`${folder}/dist/cli/doctor`)}).doctorCommand({ json: ${json} })`;
  return [process.execPath, '-e', `${call}.then((code) => (process.exitCode = code))`];
}

/** A stand-in for a clone, with this addon or with none. */
function copyWith(name, addon) {
  const folder = file(name);
  fs.cpSync(`${ROOT}/dist`, `${folder}/dist`, { recursive: true });
  fs.mkdirSync(`${folder}/lib`);
  fs.symlinkSync(`${ROOT}/node_modules`, `${folder}/node_modules`);
  if (addon) {
    fs.mkdirSync(`${folder}/build/Release`, { recursive: true });
    fs.writeFileSync(`${folder}/${ADDON}`, addon);
  }
  return folder;
}

test('reports the DPDK that is installed, as plain data', async () => {
  const report = await doctor();
  expect(report).toEqual(JSON.parse(JSON.stringify(report)));
  expect(report.ok).toBe(true);
  expect(about(report, 'dpdk').summary).toContain(pkgConfig('--modversion'));
  expect(about(report, 'drivers')).toMatchObject({ status: 'ok' });
});

test('loads no DPDK into the process that asks', async () => {
  const maps = await inProcess(async ({ doctor }) => {
    await doctor();
    return require('node:fs').readFileSync('/proc/self/maps', 'utf8');
  });
  expect(maps).not.toContain('librte');
});

test('the command prints every finding, in colour only on a terminal', async () => {
  const { findings } = await doctor();
  const plain = await run(command(ROOT, false), { env: { ...process.env, FORCE_COLOR: '1' } });
  expect(plain).toMatchObject({ code: 0, stderr: '' });
  expect(plain.stdout).not.toContain('\x1b');
  for (const { subject, status, commands } of findings) {
    expect(plain.stdout).toMatch(new RegExp(`^${status} +${subject} `, 'm'));
    for (const line of commands) expect(plain.stdout).toContain(`  ${line}\n`);
  }

  const [node, , code] = command(ROOT, false);
  const env = { PATH: process.env.PATH, TERM: 'xterm-256color', NODE: node, CODE: code };
  const shown = await run(['script', '-qec', '"$NODE" -e "$CODE"', '/dev/null'], { env });
  expect(shown.stdout).toContain('\x1b[32mok');
});

test.each([
  ['missing', () => undefined, /not built/],
  ['not a library', () => 'x'.repeat(4096), /invalid ELF header/],
  ['cut short', () => fs.readFileSync(`${ROOT}/${ADDON}`).subarray(0, 100_000), /did not load/],
])('works when the addon is %s', async (name, contents, cause) => {
  const folder = copyWith(`it's ${name}`, contents());
  const { code, stdout, stderr } = await run(command(folder, true));
  expect({ code, stderr }).toEqual({ code: 1, stderr: '' });
  const report = JSON.parse(stdout);
  const addon = about(report, 'addon');
  expect(report.findings.filter(({ status }) => status === 'error')).toEqual([addon]);
  expect(addon.summary).toMatch(cause);
  expect(about(report, 'dpdk').summary).toContain(pkgConfig('--modversion'));

  const script = ['npm() { printf "%s\\n" "$@"; }', addon.commands.at(-1)].join('\n');
  expect(execFileSync('sh', ['-c', script]).toString()).toBe(`--prefix\n${folder}\nrun\nbuild\n`);
  const call = `require(${JSON.stringify(`${folder}/dist`)}).doctor().then((r) => console.log(r.ok))`;
  expect(await run([process.execPath, '-e', call])).toMatchObject({ code: 0, stdout: 'false\n' });
});

test('without an addon or DPDK, says to install DPDK', async () => {
  const env = { ...process.env, PKG_CONFIG_LIBDIR: file('none'), PKG_CONFIG_PATH: '' };
  const { code, stdout } = await run(command(copyWith('bare'), false), { env });
  expect(code).toBe(1);
  expect(stdout).toMatch(/^error +dpdk .*\n.*\n.*apt-get install pkgconf libdpdk-dev$/m);
});

test('errors about ports and memory point to the doctor', async () => {
  const pointer = { remedy: expect.stringContaining('npx node-dpdk doctor') };
  expect(await failureOf(() => Eal.init({ hugepages: true, memory: 2 ** 24 }))).toMatchObject(
    pointer,
  );
  const eal = await context.init({ memory: 64, hugepages: false });
  expect(await failureOf(() => eal.port(0))).toMatchObject({ code: 'ENODEV', ...pointer });
  expect(await failureOf(() => new Mempool({ capacity: 1_000_000 }))).toMatchObject({
    code: 'ENOMEM',
    ...pointer,
  });
});
