// The blocks of docs/real-nic.md, as they stand there.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const machine = require('../support/machine');
const { installPage } = require('../support/page');
const processes = require('../support/process');
const { startSystemd } = require('../support/systemd');
const { expectTraffic } = require('../support/traffic');

const { FAR, VIRTIO, bind, driverOf, hugepagesInUse, openedNics, read } = machine;
const { affinities, childOf, shell, startProgram, statusOf, untilPrinted } = processes;

const READY = 'forwarding on node 1';
const needs = { guest: 'numa' };
const preparation = (page) => page.hugepages + page.bind + page.handOver;

/** Sends frames through the running program, from the NICs at the other ends of its cables. */
async function expectWire(pid) {
  assert.equal(statusOf(`/proc/${pid}`, 'Uid'), shell('id -u wire').trim());
  assert.equal(Number(statusOf(`/proc/${pid}`, 'CapEff')), 0);
  assert.deepEqual(affinities(pid), { lcores: ['3'], others: ['2'] });
  assert.ok(hugepagesInUse(1) > 0);

  for (const address of VIRTIO) bind(address, true);
  const eal = await Eal.init({ pci: VIRTIO, hugepages: false, memory: 64 });
  await expectTraffic(eal.ports);
  await eal.close();
}

function expectAllGivenBack() {
  assert.deepEqual([openedNics(), hugepagesInUse()], [[], 0]);
}

check('by hand, without root, and back', needs, async () => {
  const page = installPage();
  assert.ok(read('/proc/cmdline').includes(page.kernel.trim()));
  for (const list of ['isolated', 'nohz_full']) {
    assert.equal(read(`/sys/devices/system/cpu/${list}`), '3');
  }
  machine.unloadVfio();
  shell(preparation(page));

  const program = await startProgram(['bash', '-ec', page.runAsUser], READY);
  await expectWire(program.pid);
  const { stdout, stderr } = await program.stop();
  assert.equal(stderr, '');
  for (const address of FAR) assert.ok(stdout.includes(`${address} up`), stdout);
  expectAllGivenBack();

  shell(page.unbind);
  assert.deepEqual(FAR.map(driverOf), ['virtio-pci', 'virtio-pci']);
});

check('under systemd', needs, async () => {
  const page = installPage();
  machine.unloadVfio();
  const unit = /^# (\S+)/.exec(page.unit)[1];
  fs.writeFileSync(unit, page.unit);
  fs.writeFileSync('/opt/wire/prepare.sh', preparation(page));
  const { inside, log } = await startSystemd();
  assert.equal(inside(`systemd-analyze verify ${unit} 2>&1`), '');
  const property = (name) => inside(`systemctl show wire --value --property=${name}`).trim();
  const pid = () => Number(shell("cat $(find /sys/fs/cgroup -path '*/wire.service/cgroup.procs')"));

  inside(page.enable);
  await untilPrinted(log, READY);
  await expectWire(pid());
  assert.match(
    inside('node /opt/wire/node_modules/node-dpdk/dist/cli/main.js top --count 1'),
    /0000:81:00\.0 +up/,
  );

  const before = log().length;
  process.kill(pid(), 'SIGKILL');
  await untilPrinted(() => log().slice(before), READY);
  await expectWire(pid());

  inside('systemctl stop wire');
  assert.deepEqual(['Result', 'ExecMainStatus'].map(property), ['success', '0']);
  expectAllGivenBack();
});

check('in a container', needs, async () => {
  const page = installPage();
  shell(preparation(page));
  const command = page.container.replace(/^docker run /, 'exec container ');
  assert.notEqual(command, page.container);
  const program = await startProgram(['bash', '-ec', command], READY);
  const pid = childOf(program.pid);
  await expectWire(pid);
  assert.equal((await program.stop(pid)).stderr, '');
  expectAllGivenBack();
});
