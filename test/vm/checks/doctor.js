// What the doctor says of a real kernel's hugepages, IOMMU and NICs.
const assert = require('node:assert/strict');
const { execSync } = require('node:child_process');
const { doctor } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000, NICS, VIRTIO, openedNics } = require('../support/machine');

async function examine() {
  const { ok, findings } = await doctor();
  assert.ok(ok, JSON.stringify(findings));
  return Object.fromEntries(findings.map((each) => [each.device ?? each.subject, each]));
}

check('sees what is set up, and opens no NIC', { hugepages: 128, vfio: E1000 }, async () => {
  const found = await examine();
  for (const subject of ['hugepages', 'iommu', 'vfio']) assert.equal(found[subject].status, 'ok');
  assert.match(found.hugepages.summary, /^128 MB free/);
  for (const address of NICS)
    assert.equal(found[address].status, E1000.includes(address) ? 'ok' : 'warning');
  assert.match(found[E1000[0]].summary, /ready for net_e1000_em/);
  assert.equal(found[VIRTIO[0]].commands.at(-1), `dpdk-devbind.py --bind=vfio-pci ${VIRTIO[0]}`);
  assert.deepEqual(openedNics(), []);
});

check('its command reserves hugepages', {}, async () => {
  const [command] = (await examine()).hugepages.commands;
  execSync(command);
  assert.equal((await examine()).hugepages.status, 'ok');
});

const limited = { hugepages: 128, vfio: E1000, unprivileged: true, lockableBytes: 8 * 2 ** 20 };
check("sees a user's limits", limited, async () => {
  const found = await examine();
  assert.match(found.memlock.summary, /^8 MB, .* 128 MB/);
  assert.equal(found.privileges.status, 'warning');
  assert.equal(found[E1000[0]].status, 'ok');
});
