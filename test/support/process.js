const { spawn } = require('node:child_process');
const path = require('node:path');

const ROOT = path.join(__dirname, '..', '..');

/** Makes root's command another user's, who may still read everything: the checkout may be closed. */
const AS_NOBODY =
  process.getuid() === 0
    ? `setpriv --reuid=65534 --regid=65534 --clear-groups --securebits=+no_setuid_fixup
        --inh-caps=+dac_read_search --ambient-caps=+dac_read_search`.split(/\s+/)
    : [];

/** AddressSanitizer's allocator holds on to freed memory, so resident memory then says nothing. */
const SANITIZED = 'ASAN_OPTIONS' in process.env;

/** With the tools that scripts/setup.sh unpacks. */
const TOOLS_PATH = `${process.env.PATH}:${ROOT}/.cache`;

/** Starts a bounded child. `done` resolves to how it ended and what it printed. */
function start([command, ...args], { timeout = 50_000, ...options } = {}) {
  const child = spawn(command, args, { cwd: ROOT, timeout, killSignal: 'SIGKILL', ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (data) => (output[name] += data));
  const done = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (code, signal) => resolve({ code, signal, ...output }));
  });
  return { child, output, done };
}

const run = (command, options) => start(command, options).done;

/** The command that calls `main(require('node-dpdk'), input)` in a new process. */
function program(main, input, flags = []) {
  const call = `(${main})(require('node-dpdk'), ${JSON.stringify(input)})`;
  const print = '.then((result) => result === undefined || console.log(JSON.stringify(result)))';
  return [process.execPath, ...flags, '-e', call + print];
}

/** Runs an async function in a new process, expects a quiet, clean end, and returns its result. */
async function inProcess(main, input, { prefix = [], flags, stderr = /^$/, ...options } = {}) {
  const { stdout, ...end } = await run([...prefix, ...program(main, input, flags)], options);
  expect(end).toEqual({ code: 0, signal: null, stderr: expect.stringMatching(stderr) });
  return stdout ? JSON.parse(stdout) : undefined;
}

const example = (name, ...args) => [process.execPath, `${ROOT}/out/examples/${name}.js`, ...args];

module.exports = {
  TOOLS_PATH,
  AS_NOBODY,
  SANITIZED,
  ROOT,
  start,
  run,
  program,
  inProcess,
  example,
};
