// The commands that the doctor suggests mend what it found.
const assert = require('node:assert/strict');
const { Eal, doctor } = require('node-dpdk');
const { check } = require('../support/check');
const machine = require('../support/machine');
const { shell } = require('../support/process');
const { expectTraffic } = require('../support/traffic');

const { AS_USER, E1000, VIRTIO, unloadVfio } = machine;

const bySubject = ({ findings }) =>
  Object.fromEntries(findings.map((each) => [each.device ?? each.subject, each]));

/** The commands of these findings, for a shell of root: the guest has no sudo. */
function commandsOf(found, subjects) {
  const lines = subjects.flatMap((subject) => {
    assert.notDeepEqual(found[subject].commands, [], subject);
    return found[subject].commands;
  });
  return ['sudo() { "$@"; }', '{', ...lines, '} >/dev/null'].join('\n');
}

function expectMended(found, subjects) {
  for (const subject of subjects) assert.equal(found[subject].status, 'ok', found[subject].summary);
}

check('load modules, and bind NICs of which one is in use', { hugepages: 128 }, async () => {
  unloadVfio();
  shell(`rmmod tun; name=$(ls /sys/bus/pci/devices/${E1000[0]}/net)
    ip address add 192.0.2.1/24 dev $name; ip link set $name up`);
  const found = bySubject(await doctor());
  assert.match(found[E1000[0]].caution, /is up/);
  const subjects = [...E1000, 'vfio', 'tap'];
  shell(commandsOf(found, subjects));
  expectMended(bySubject(await doctor()), subjects);

  const eal = await Eal.init({ pci: E1000, vdevs: ['net_tap0'] });
  await expectTraffic(eal.ports.slice(0, 2));
  await eal.close();
});

check("lift a user's limits", { hugepages: 128, vfio: E1000 }, async () => {
  const limited = `chmod 600 /dev/vfio/vfio; rm -f /dev/net/tun
    prlimit --memlock=8388608 --pid $$; taskset -cp 0 $$ >/dev/null`;
  const examine = (lines = '') => {
    const asUser = `${AS_USER.join(' ')} node dist/cli/main.js doctor --json`;
    return bySubject(JSON.parse(shell([limited, lines, asUser].join('\n'))));
  };
  const subjects = [...E1000, 'vfio', 'tap', 'memlock', 'cpus'];
  expectMended(examine(commandsOf(examine(), subjects)), subjects);
});

check('make a NIC work without an IOMMU', { guest: 'no-iommu' }, async () => {
  unloadVfio();
  // The first only loads VFIO, to see what this kernel offers.
  for (const subjects of [['iommu'], ['iommu'], ['hugepages', ...VIRTIO]]) {
    shell(commandsOf(bySubject(await doctor()), subjects));
  }
  expectMended(bySubject(await doctor()), ['hugepages', ...VIRTIO]);

  const eal = await Eal.init({ pci: VIRTIO });
  assert.equal(eal.info.iovaMode, 'pa');
  await expectTraffic(eal.ports);
  await eal.close();
});

check("the EAL's own remedies reserve and mount hugepages", {}, async () => {
  const follow = async (argv) => {
    const { remedy } = await Eal.init(argv, { hugepages: true }).then(assert.fail, (e) => e);
    shell(/"(dpdk-hugepages.py .*?)"/.exec(remedy)[1]);
  };
  // systemd makes this on a real machine.
  shell('mkdir -p /dev/hugepages');
  process.on('exit', () => shell('umount --lazy /dev/hugepages'));
  await follow([]);
  shell('umount /dev/hugepages');
  await follow(['--legacy-mem']);
  await (await Eal.init(['--legacy-mem', '-m', '64'], { hugepages: true })).close();
});
