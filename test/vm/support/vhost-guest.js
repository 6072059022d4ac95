// A guest of plain Linux, whose virtio NICs are vhost-user ports of this process.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { ROOT, start } = require('../../support/process');
const { until } = require('./traffic');

const BOOTING_MS = 200_000;

/** Makes a folder for sockets, which lasts as long as the process. */
function scratchFolder() {
  const folder = fs.mkdtempSync(`${tmpdir()}/node-dpdk-`);
  process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  return folder;
}

/**
 * Boots a guest with a NIC on each socket, and has it run shell lines until one fails.
 * `printed` waits for a line that starts with a word, and gives the rest of it.
 */
function bootOn(sockets, lines) {
  const run = scratchFolder();
  fs.cpSync(`${ROOT}/scripts/vm/tools`, run, { recursive: true });
  fs.writeFileSync(`${run}/command`, `set -e\n${lines}\n`);
  const command = ['bash', 'scripts/vm/boot.sh', 'vhost', '.cache/vm', run, ...sockets];
  const env = { ...process.env, TMPDIR: run, NODE_DPDK_VM_TIMEOUT: '500' };
  const { output, done } = start(command, { env, timeout: 0 });
  let ended = false;
  done.then(() => (ended = true));
  const log = () => output.stdout + output.stderr;

  return {
    async printed(word) {
      const find = () => new RegExp(`^${word}\\b *(.*)\\n`, 'm').exec(output.stdout)?.[1];
      await until(`"${word}"`, () => ended || find() !== undefined, log, BOOTING_MS);
      return find() ?? assert.fail(`the guest ended before "${word}":\n${log()}`);
    },
    async ended() {
      assert.equal((await done).code, 0, log());
    },
    async kill() {
      const [boot] = fs.readdirSync(run).filter((name) => name.startsWith('tmp.'));
      process.kill(Number(fs.readFileSync(`${run}/${boot}/pid`)), 'SIGKILL');
      await done;
    },
  };
}

module.exports = { bootOn, scratchFolder };
