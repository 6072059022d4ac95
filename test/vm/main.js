// Runs its own checks in each guest that scripts/test-vm.sh boots, each in a process of its own.
// With --host it runs those that stay on the host, each in a network namespace of its own.
// Usage: main.js [--host] [TEXT]...
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { selectChecks } = require('./support/check');
const { requireGuest } = require('./support/guest');
const machine = require('./support/machine');

const TIME_LIMIT = 600_000;

/** Runs a check behind a command's prefix, and ends what it leaves. Returns how it failed, if it did. */
function run(prefix, { file, name }) {
  const { pid, status, signal, error, stdout, stderr } = spawnSync(
    'setsid',
    [...prefix, process.execPath, join(__dirname, 'support', 'run-check.js'), file, name],
    { encoding: 'utf8', timeout: TIME_LIMIT, killSignal: 'SIGKILL' },
  );
  try {
    if (pid > 0) process.kill(-pid, 'SIGKILL');
  } catch {
    // It left nothing.
  }
  if (status === 0) return undefined;
  const ending = error?.message ?? signal ?? `exit status ${status}`;
  return [stdout, stderr, ending].filter(Boolean).join('\n');
}

function runInGuest(check) {
  const { needs } = check;
  machine.prepare(needs);
  const limit = ['prlimit', `--memlock=${needs.lockableBytes ?? 'unlimited'}`];
  const problem = run([...limit, ...(needs.unprivileged ? machine.AS_USER : [])], check);
  // The next check needs the NICs and hugepages.
  for (let tries = 0; tries < 100 && machine.hugepagesInUse() > 0; tries++) {
    spawnSync('sleep', ['0.2']);
  }
  return [problem, ...machine.takeDmaFaults().slice(0, 3)].filter(Boolean).join('\n');
}

const runOnHost = (check) =>
  run(['unshare', '--net', ...(process.getuid() === 0 ? [] : ['--map-root-user'])], check);

const onHost = process.argv[2] === '--host';
const guest = onHost ? 'host' : requireGuest();
const texts = process.argv.slice(onHost ? 3 : 2);
const checks = selectChecks(texts).filter(({ needs }) => needs.guest === guest);

let failures = 0;
for (const check of checks) {
  const started = performance.now();
  const problem = onHost ? runOnHost(check) : runInGuest(check);
  const seconds = ((performance.now() - started) / 1000).toFixed(0);
  console.log(`${problem ? 'FAIL' : 'ok  '} ${check.title} (${seconds} s)`);
  if (problem) {
    failures++;
    console.log(problem.replace(/^/gm, '     '));
  }
}
console.log(`${checks.length - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 ? 1 : 0;
