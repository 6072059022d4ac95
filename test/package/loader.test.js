// Which addon an installed package takes, and what it says when none fits. main.js installs for real.
const fs = require('node:fs');
const path = require('node:path');
const { useScratch } = require('../support/files');
const { ROOT, run } = require('../support/process');

const file = useScratch();
const BUILT = 'build/Release/node_dpdk.node';
const prebuild = (release) => `prebuilds/linux-x64/dpdk-${release}.node`;
const fitting = () => fs.readFileSync(`${ROOT}/${BUILT}`);

/** The addon, needing an ABI that no DPDK has. */
function foreign() {
  const bytes = fitting();
  for (const { index } of bytes.toString('latin1').matchAll(/(?<=librte_eal\.so\.)\d\d/g)) {
    bytes.write('99', index);
  }
  return bytes;
}

function installed(name, addons) {
  const folder = file(name);
  fs.cpSync(`${ROOT}/dist`, `${folder}/dist`, { recursive: true });
  fs.symlinkSync(`${ROOT}/node_modules`, `${folder}/node_modules`);
  for (const [place, bytes] of Object.entries(addons)) {
    fs.mkdirSync(path.dirname(`${folder}/${place}`), { recursive: true });
    fs.writeFileSync(`${folder}/${place}`, bytes);
  }
  const env = { ...process.env, PKG_CONFIG_LIBDIR: file('none'), PKG_CONFIG_PATH: '' };
  return (...args) => run([process.execPath, ...args], { cwd: folder, env });
}

const SHOW_ADDON = `require('./dist').Eal.init().then(
  () => console.log(/(pre)?builds?\\/.*\\.node/.exec(fs.readFileSync('/proc/self/maps', 'utf8'))[0]),
  (error) => console.log(error.code, error.message))`;

test.each([
  [prebuild('22.11'), { [BUILT]: foreign, [prebuild('24.11')]: foreign }],
  [prebuild('24.11'), { [prebuild('22.11')]: fitting }],
  [BUILT, { [prebuild('24.11')]: fitting }],
])(
  'takes %s where it is the first that fits, and installs with no build',
  async (place, others) => {
    const addons = Object.entries({ ...others, [place]: fitting }).map(([at, make]) => [
      at,
      make(),
    ]);
    const node = installed(path.basename(place), Object.fromEntries(addons));
    expect(await node('-e', SHOW_ADDON)).toMatchObject({ stdout: `${place}\n` });
    expect(await node('dist/cli/install.js')).toMatchObject({ code: 0, stdout: '', stderr: '' });
  },
);

test.each([
  ['prebuilds', true, /^ELIBACC .*dpdk-24.11.node: librte_eal.so.99/, 'librte-meta-all'],
  ['none', false, /^ENOENT .*not built/, 'g++ make cmake pkgconf libdpdk-dev'],
])(
  'with %s and no DPDK, each way in names the packages',
  async (name, prebuilt, cause, packages) => {
    const node = installed(`with ${name}`, prebuilt ? { [prebuild('24.11')]: foreign() } : {});
    const [load, install, doctor] = [
      await node('-e', SHOW_ADDON),
      await node('dist/cli/install.js'),
      await node('dist/cli/main.js', 'doctor'),
    ];
    expect(load.stdout).toMatch(cause);
    expect([install.code, doctor.code]).toEqual([1, 1]);
    expect(install.stderr).toContain('not found: DPDK 22.11 or later, libpcap, libmnl.');
    for (const text of [load.stdout, install.stderr, doctor.stdout]) {
      expect(text).toContain(`apt-get install ${packages}`);
    }
  },
);
