// Runs the checks in the guest that scripts/test-vm.sh boots, each in a process of its own.
// Usage: main.js [TEXT]...
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { loadChecks } = require('./support/check');
const machine = require('./support/machine');

const TIME_LIMIT = 180_000;

/** Returns what went wrong, or undefined. */
function run({ file, name, needs }) {
  machine.prepare(needs);
  const { status, signal, error, stdout, stderr } = spawnSync(
    'prlimit',
    [
      `--memlock=${needs.lockableBytes ?? 'unlimited'}`,
      ...(needs.unprivileged ? machine.AS_USER : []),
      process.execPath,
      join(__dirname, 'support', 'run-check.js'),
      file,
      name,
    ],
    { encoding: 'utf8', timeout: TIME_LIMIT, killSignal: 'SIGKILL' },
  );
  const faults = machine.takeDmaFaults();
  if (status === 0 && faults.length === 0) return undefined;
  const ending = error?.message ?? signal ?? `exit status ${status}`;
  return [stdout, stderr, ...faults.slice(0, 3), ending].filter(Boolean).join('\n');
}

machine.requireGuest();
const texts = process.argv.slice(2);
const checks = readdirSync(join(__dirname, 'checks'))
  .flatMap(loadChecks)
  .filter(({ title }) => texts.length === 0 || texts.some((text) => title.includes(text)));
assert.ok(checks.length > 0, `no check matches ${texts.join(' or ')}`);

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
