// The tests' own poll mode driver. test/drivers/strict/README.md says how it behaves.
const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { errno } = require('node:os').constants;
const path = require('node:path');

const ROOT = path.join(__dirname, '..', '..');
const SOURCES = `${ROOT}/test/drivers/strict`;

const pkgConfig = (...args) =>
  execFileSync('pkg-config', [...args, 'libdpdk'], { encoding: 'utf8' }).trim();
const HEADERS = `${ROOT}/.cache/driver-headers/${pkgConfig('--modversion')}`;
const MISSING = "DPDK's driver headers are missing; scripts/driver-headers.sh fetches them";

function compile(folder, files) {
  const cc = (...args) =>
    execFileSync('gcc', ['-O1', '-g', '-Wall', '-Wextra', '-Werror', '-shared', '-fPIC', ...args], {
      cwd: SOURCES,
    });
  cc(
    ...['-fvisibility=hidden', '-D_GNU_SOURCE', '-DALLOW_INTERNAL_API', '-DALLOW_EXPERIMENTAL_API'],
    ...[
      '-isystem',
      HEADERS,
      ...pkgConfig('--cflags')
        .replace(/(^| )-I/g, '$1-isystem')
        .split(' '),
    ],
    ...files.filter((file) => file.endsWith('.c') && file !== 'addon.c'),
    ...[...pkgConfig('--libs').split(' '), '-lrte_bus_vdev', '-Wl,-z,defs,-z,nodelete'],
    ...['-Wl,-soname,librte_net_strict.so', '-o', `${folder}/librte_net_strict.so`],
  );
  cc(
    ...['-isystem', require('node-api-headers').include_dir, 'addon.c', `-L${folder}`],
    ...['-lrte_net_strict', '-Wl,-rpath,$ORIGIN', '-o', `${folder}/control.node`],
  );
}

/** Builds the driver unless these sources have been built, and returns the folder that has it. */
function buildStrict() {
  if (!fs.existsSync(HEADERS)) throw new Error(MISSING);
  const files = fs.readdirSync(SOURCES).filter((file) => /\.[ch]$/.test(file));
  const hash = createHash('sha256');
  for (const file of files) hash.update(fs.readFileSync(`${SOURCES}/${file}`));
  const folder = `${HEADERS}/strict-${hash.digest('hex').slice(0, 16)}`;
  if (fs.existsSync(folder)) return folder;
  // Several test files may build at once, and the first to finish wins.
  const own = fs.mkdtempSync(`${folder}-`);
  try {
    compile(own, files);
    fs.chmodSync(own, 0o755);
    fs.renameSync(own, folder);
  } catch (error) {
    fs.rmSync(own, { recursive: true });
    if (!fs.existsSync(folder)) throw error;
  }
  return folder;
}

let command;

/** Registers the driver with DPDK in this process, before or after the EAL has started. */
function loadStrict() {
  command ??= require(`${buildStrict()}/control.node`);
}

/** What the driver has objected to since the last call, on any device. */
const takeViolations = () => command('', 'violations').toString().split('\n').filter(Boolean);

/** The far side of a port's device. */
function nic({ name }) {
  const run = (...words) => command(name, words.join(' '));
  return {
    /** Frames arrive from the wire. */
    inject(frames) {
      for (const frame of frames) command(name, 'inject', Buffer.from(frame));
    },
    /** Takes the frames that a device with no `peer` or `loop` has put on the wire. */
    sent() {
      const frames = [];
      for (let rest = run('sent'); rest.length > 0;) {
        const end = 4 + rest.readUInt32LE(0);
        frames.push(Buffer.from(rest.subarray(4, end)));
        rest = rest.subarray(end);
      }
      return frames;
    },
    state: () => JSON.parse(run('state')),
    setCable: (plugged) => void run('cable', Number(plugged)),
    /** While it is on, the Tx queues take nothing. */
    stall: (on) => void run('stall', Number(on)),
    /** `reset`, `recovering`, `recovered`, `recoveryFailed` or `removed`. */
    raise: (event) => void run('raise', event),
    /** The next `times` calls of this kind fail with the code, such as `'EIO'`. */
    fail: (call, code, times = 1) => void run('fail', call, errno[code], times),
    /** Moves the clock by which rules age. */
    passSeconds: (seconds) => void run('pass', seconds),
  };
}

/**
 * Like describe, with the driver loaded, and a test fails if it leaves a violation. It is skipped
 * where the headers could not be fetched, except in CI. Call `useEal` inside, to have its close checked too.
 */
function describeStrict(name, body) {
  if (!fs.existsSync(HEADERS) && !process.env.CI) {
    describe.skip(`${name} (skipped: ${MISSING})`, body);
    return;
  }
  describe(name, () => {
    beforeAll(loadStrict);
    body();
    afterEach(() => expect(takeViolations()).toEqual([]));
  });
}

module.exports = { describeStrict, loadStrict, buildStrict, nic, takeViolations };
