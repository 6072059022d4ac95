// Other programs in the guest, and where the kernel has put a process's threads and memory.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { start } = require('../../support/process');
const { read } = require('./machine');
const { until } = require('./traffic');

/** Node.js and DPDK load slowly under emulation. */
const STARTING_MS = 200_000;

/** Runs lines until one fails, and returns what they print. */
const shell = (lines) => execFileSync('bash', ['-ec', lines], { encoding: 'utf8', stdio: 'pipe' });

const untilPrinted = (output, text) =>
  until(JSON.stringify(text), () => output().includes(text), output, STARTING_MS);

/** Resolves once the program has printed `ready`. `stop` expects a clean end, and gives its output. */
async function startProgram(command, ready, options) {
  const { child, output, done } = start(command, { timeout: 2 * STARTING_MS, ...options });
  const printed = () => {
    assert.equal(child.exitCode ?? child.signalCode, null, `it ended early: ${output.stderr}`);
    return output.stdout + output.stderr;
  };
  await untilPrinted(printed, ready);
  const stop = async (pid = child.pid) => {
    process.kill(pid, 'SIGTERM');
    const end = await done;
    assert.equal(end.code, 0, end.stderr);
    return end;
  };
  return { pid: child.pid, stop };
}

const childOf = (pid) => Number(read(`/proc/${pid}/task/${pid}/children`));

const statusOf = (folder, field) =>
  new RegExp(`^${field}:\\s*(\\S+)`, 'm').exec(read(`${folder}/status`))[1];

/** The distinct CPU lists of a process's lcores, and of its other threads. */
function affinities(pid = process.pid) {
  const found = { lcores: new Set(), others: new Set() };
  for (const thread of fs.readdirSync(`/proc/${pid}/task`)) {
    const folder = `/proc/${pid}/task/${thread}`;
    const kind = statusOf(folder, 'Name').startsWith('dpdk-lcore') ? 'lcores' : 'others';
    found[kind].add(statusOf(folder, 'Cpus_allowed_list'));
  }
  return { lcores: [...found.lcores].sort(), others: [...found.others].sort() };
}

/** A process's mappings, each with the megabytes that it has on NUMA nodes 0 and 1. */
function mappings() {
  return read('/proc/self/numa_maps')
    .split('\n')
    .map((line) => {
      const number = (key) => Number(new RegExp(` ${key}=(\\d+)`).exec(line)?.[1] ?? 0);
      const pageSize = number('kernelpagesize_kB') * 1024;
      return {
        start: parseInt(line, 16),
        huge: line.includes(' huge'),
        pageSize,
        megabytes: ['N0', 'N1'].map((node) => (number(node) * pageSize) / 2 ** 20),
      };
    });
}

module.exports = { affinities, childOf, mappings, shell, startProgram, statusOf, untilPrinted };
