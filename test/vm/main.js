// Runs its own checks in each guest that scripts/test-vm.sh boots, each in a process of its own.
// Usage: main.js [TEXT]...
const { spawnSync } = require('node:child_process');
const { join } = require('node:path');
const { selectChecks } = require('./support/check');
const { requireGuest } = require('./support/guest');
const machine = require('./support/machine');

const TIME_LIMIT = 600_000;

/** What a check has started must not keep NICs and hugepages from the next. */
function endGroup(pid) {
  try {
    if (pid > 0) process.kill(-pid, 'SIGKILL');
  } catch {
    // It left nothing.
  }
  for (let tries = 0; tries < 100 && machine.hugepagesInUse() > 0; tries++) {
    spawnSync('sleep', ['0.2']);
  }
}

/** Returns what went wrong, or undefined. */
function run({ file, name, needs }) {
  machine.prepare(needs);
  const { pid, status, signal, error, stdout, stderr } = spawnSync(
    'setsid',
    [
      'prlimit',
      `--memlock=${needs.lockableBytes ?? 'unlimited'}`,
      ...(needs.unprivileged ? machine.AS_USER : []),
      process.execPath,
      join(__dirname, 'support', 'run-check.js'),
      file,
      name,
    ],
    { encoding: 'utf8', timeout: TIME_LIMIT, killSignal: 'SIGKILL' },
  );
  endGroup(pid);
  const faults = machine.takeDmaFaults();
  if (status === 0 && faults.length === 0) return undefined;
  const ending = error?.message ?? signal ?? `exit status ${status}`;
  return [stdout, stderr, ...faults.slice(0, 3), ending].filter(Boolean).join('\n');
}

const guest = requireGuest();
const checks = selectChecks(process.argv.slice(2)).filter(({ needs }) => needs.guest === guest);

let failures = 0;
for (const check of checks) {
  const started = performance.now();
  const problem = run(check);
  const seconds = ((performance.now() - started) / 1000).toFixed(0);
  console.log(`${problem ? 'FAIL' : 'ok  '} ${check.title} (${seconds} s)`);
  if (problem) {
    failures++;
    console.log(problem.replace(/^/gm, '     '));
  }
}
console.log(`${checks.length - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 ? 1 : 0;
