// The EAL's memory arguments, on hugepages.
const assert = require('node:assert/strict');
const { readdirSync, readFileSync } = require('node:fs');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000, hugepagesInUse, mountHugetlbfs } = require('../support/machine');
const { startNeighbour } = require('../support/neighbour');
const { expectTraffic } = require('../support/traffic');

const needs = { hugepages: 256, vfio: E1000 };

/** Starts the EAL, and shows that a NIC can reach the memory that it got. */
async function start(argv) {
  const eal = await Eal.init(argv, { pci: E1000 });
  assert.equal(eal.info.hugepages, true);
  await expectTraffic(eal.ports);
  return eal;
}

for (const argv of [
  ['-m', '96'],
  ['--socket-mem', '96'],
  ['--legacy-mem', '-m', '96'],
]) {
  check(`${argv.join(' ')} takes that much`, needs, async () => {
    if (argv.includes('--legacy-mem')) mountHugetlbfs();
    const eal = await start(argv);
    assert.equal(hugepagesInUse(), 96);
    await eal.close();
  });
}

check('--huge-dir chooses the mount', needs, async () => {
  const [other, chosen] = [mountHugetlbfs('other'), mountHugetlbfs('chosen')];
  const eal = await start(['--huge-dir', chosen]);
  const maps = readFileSync('/proc/self/maps', 'utf8');
  assert.ok(maps.includes(chosen) && !maps.includes(other));
  await eal.close();
});

for (const option of ['--huge-dir', '--legacy-mem']) {
  check(`${option} gives the pages back on exit`, { hugepages: 256 }, async () => {
    const folder = mountHugetlbfs();
    const argv = option === '--huge-dir' ? [option, folder] : [option];
    const neighbour = await startNeighbour([...argv, '-m', '64']);
    assert.equal(hugepagesInUse(), 64);
    await neighbour.stop();
    assert.deepEqual(readdirSync(folder), []);
    assert.equal(hugepagesInUse(), 0);
  });
}

check('a missing hugetlbfs mount is refused in time', { hugepages: 256 }, async () => {
  const refusal = { message: /hugetlbfs/ };
  await assert.rejects(Eal.init(['--huge-dir', '/tmp']), refusal);
  await assert.rejects(Eal.init(['--legacy-mem']), refusal);
  await (await Eal.init()).close();
});
