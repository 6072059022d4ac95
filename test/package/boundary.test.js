// What keeps the addon and the JavaScript from drifting apart.
const fs = require('node:fs');
const path = require('node:path');
const { useScratch } = require('../support/files');
const { ROOT, run } = require('../support/process');

const file = useScratch();
const BUILT = 'build/Release/node_dpdk.node';
const PREBUILD = 'prebuilds/linux-x64/dpdk-22.11.node';

function copyOf(name, parts, files = {}) {
  const folder = file(name);
  for (const part of parts) fs.cpSync(`${ROOT}/${part}`, `${folder}/${part}`, { recursive: true });
  fs.symlinkSync(`${ROOT}/node_modules`, `${folder}/node_modules`);
  for (const [place, bytes] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(`${folder}/${place}`), { recursive: true });
    fs.writeFileSync(`${folder}/${place}`, bytes);
  }
  return folder;
}

const fitting = () => fs.readFileSync(`${ROOT}/${BUILT}`);

/** The addon, with one word of its declarations changed. The compiler splits up shorter texts. */
function different() {
  const bytes = fitting();
  const at = bytes.indexOf('export interface Opened<Kind');
  expect(at).toBeGreaterThan(0);
  bytes.write('export interface Opener', at);
  return bytes;
}

const INIT = `require('./dist').Eal.init().then(
  (eal) => (console.log('open'), eal.close()),
  (error) => console.log(error.code, error.message))`;
const init = async (cwd) => (await run([process.execPath, '-e', INIT], { cwd })).stdout;

test('the committed declarations are those of the addon', () => {
  const addon = { exports: {} };
  process.dlopen(addon, `${ROOT}/${BUILT}`);
  expect(fs.readFileSync(`${ROOT}/lib/support/boundary.ts`, 'utf8')).toBe(
    addon.exports.declarations(),
  );
});

test.each([
  ['an installed package', {}, 'npm rebuild node-dpdk'],
  ['a clone', { 'lib/index.ts': '' }, 'npm run build'],
])('%s refuses an addon with other declarations', async (name, files, remedy) => {
  const said = await init(copyOf(name, ['dist'], { ...files, [BUILT]: different() }));
  expect(said).toMatch(/^ELIBACC .*node_dpdk.node: it was built from other sources/);
  expect(said).toContain(remedy);
});

test('a prebuild that fits is taken in place of a stale build', async () => {
  const folder = copyOf('both', ['dist'], { [BUILT]: different(), [PREBUILD]: fitting() });
  expect(await init(folder)).toBe('open\n');
});

test('npm pack takes a prebuild only while it is of the sources', async () => {
  const parts = ['native', 'CMakeLists.txt', 'scripts/check-prebuilds.sh'];
  const { name, version, scripts } = require('../../package.json');
  const folder = copyOf('packed', parts, {
    'package.json': JSON.stringify({ name, version, scripts: { prepack: scripts.prepack } }),
    [PREBUILD]: fitting(),
  });
  expect(await run(['bash', 'scripts/check-prebuilds.sh'], { cwd: folder })).toMatchObject({
    code: 0,
    stderr: '',
  });

  fs.appendFileSync(`${folder}/native/route/fib.h`, '\n');
  const { code, stderr } = await run(['npm', 'pack', '--offline'], { cwd: folder });
  expect(code).toBe(1);
  expect(stderr).toContain(`other sources than these: ${PREBUILD}`);
  expect(stderr).toContain('npm run prebuild');
  expect(fs.readdirSync(folder).filter((each) => each.endsWith('.tgz'))).toEqual([]);
});
