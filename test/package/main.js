// Installs the package into an empty project outside the checkout, and uses it there.
// Usage: main.js here SPEC ADDON-FOLDER   on a machine that has DPDK
//        main.js clean SPEC               as root in a minimal Debian that may be changed
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');

const ROOT = path.join(__dirname, '..', '..');
const project = fs.mkdtempSync(path.join(tmpdir(), 'node-dpdk-project-'));
process.on('exit', () => fs.rmSync(project, { recursive: true }));

// What npm tells a script describes the checkout, and its PATH has the checkout's tools.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
    ),
  ),
  PATH: process.env.PATH.replaceAll(`${ROOT}/node_modules/.bin:`, ''),
  DEBIAN_FRONTEND: 'noninteractive',
};

const attempt = (command, ...args) =>
  spawnSync(command, args, {
    cwd: project,
    env,
    encoding: 'utf8',
    timeout: 1_800_000,
    maxBuffer: 2 ** 26,
  });

function run(...command) {
  const { status, stdout, stderr } = attempt(...command);
  assert.equal(status, 0, `${command.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

const write = (name, text) => (fs.writeFileSync(path.join(project, name), text), name);
const passed = (what) => console.log(`ok: ${what}`);
const install = (...args) => ['npm', 'install', '--no-audit', '--no-fund', ...args];

function readmeExample() {
  const [, esm] = /^```ts\n([^]*?)^```$/m.exec(fs.readFileSync(`${ROOT}/README.md`, 'utf8'));
  const required = esm.replace(
    /^import (.*) from (.*);$/gm,
    (_, names, from) => `const ${names.replace(' as ', ': ')} = require(${from});`,
  );
  const prints = [...esm.matchAll(/\/\/ => (.*\n)/g)].map(([, line]) => line).join('');
  return { esm, commonjs: `(async () => {\n${required}})();`, prints };
}

function use(addon) {
  const { esm, commonjs, prints } = readmeExample();
  assert.equal(run('node', write('example.mjs', esm)), prints);
  assert.equal(run('node', write('example.cjs', commonjs)), prints);
  passed("the README's example runs from ESM and from CommonJS");

  const maps = `const { Eal } = require('node-dpdk');
    require('node-dpdk/testing');
    Eal.init().then(() => console.log(require('node:fs').readFileSync('/proc/self/maps', 'utf8')));`;
  const [loaded] = /\S+\.node$/m.exec(run('node', '-e', maps));
  assert.ok(loaded.startsWith(`${project}/node_modules/node-dpdk/${addon}`), loaded);
  passed(`the addon is ${path.relative(project, loaded)}`);

  assert.match(run('npx', '--no', 'node-dpdk', 'doctor'), /\b2[2-9]\.\d\d\.\d/);
  passed('doctor runs');
}

function checkTypes() {
  const code = `import { Eal } from 'node-dpdk';
    import * as testing from 'node-dpdk/testing';
    export const used = [testing, Eal.init({ vdevs: [] })];
    // @ts-expect-error
    void Eal.init({ vdev: [] });`;
  run(...install('--save-dev', '@types/node@20'));
  const files = ['types.mts', 'types.cts'].map((name) => write(name, code));
  const flags = ['--strict', '--noEmit', '--module', 'node16', '--target', 'es2022'];
  run(`${ROOT}/node_modules/.bin/tsc`, ...flags, ...files);
  passed('the types resolve');
}

/** With no DPDK, and then with just what the error said to install. */
function onCleanDebian(spec) {
  const refused = attempt(...install(spec));
  assert.notEqual(refused.status, 0);
  const [, packages] =
    /apt-get install ([\w .+-]+)/.exec(refused.stderr) ?? assert.fail(refused.stderr);
  passed(`without DPDK, installing says to install ${packages}`);

  run(...install('--ignore-scripts', spec));
  assert.match(attempt('node', '-e', "require('node-dpdk').Eal.init()").stderr, RegExp(packages));
  const doctor = attempt('npx', '--no', 'node-dpdk', 'doctor');
  assert.deepEqual([doctor.status, doctor.stdout.includes(packages)], [1, true], doctor.stdout);
  passed('so do Eal.init and doctor');
  run('npm', 'uninstall', 'node-dpdk');

  run('apt-get', 'update');
  run('apt-get', 'install', '-y', '--no-install-recommends', ...packages.split(' '));
  assert.notEqual(
    attempt('sh', '-c', 'command -v c++ || command -v cc || command -v cmake').status,
    0,
  );
  run(...install(spec));
  use('prebuilds/');
}

const [where, spec, addon] = process.argv.slice(2);
write('package.json', '{ "name": "project", "private": true }');
if (where === 'clean') {
  onCleanDebian(spec);
} else {
  run(...install(spec));
  use(addon);
  checkTypes();
}
