// A made-up /sys/bus for real DPDK to scan. No host answers for its devices, so a driver that takes
// one fails, and says so in the log.
const fs = require('node:fs');
const { dirname } = require('node:path');
const { useScratch } = require('./files');

const NIC_CLASS = '{f8615163-df3e-46c5-913f-f2d2f965ed0e}';

/** Two are bound for DPDK, and the kernel has the third as eth7. */
const VMBUS = ['a', 'b', 'c'].map((digit) => `000d3a00-0000-4000-8000-00000000000${digit}`);
/** The last has no driver. */
const AUXILIARY = [2, 3, 4].map((number) => `mlx5_core.sf.${number}`);

/** Writes `bus` and `net` in a folder, to stand for /sys/bus and /sys/class/net. */
function makeUpBuses(root) {
  const write = (path, text) => {
    fs.mkdirSync(dirname(`${root}/${path}`), { recursive: true });
    fs.writeFileSync(`${root}/${path}`, `${text}\n`);
  };
  write('bus/pci/devices/.empty', '');
  VMBUS.forEach((uuid, n) => {
    const folder = `bus/vmbus/devices/${uuid}`;
    const facts = { class_id: NIC_CLASS, device_id: `{${uuid}}`, id: n + 1, monitor_id: n };
    for (const [name, text] of Object.entries(facts)) write(`${folder}/${name}`, text);
    write(`${folder}/${n < 2 ? `uio/uio${n}` : 'net/eth7'}/.empty`, '');
    fs.symlinkSync(n < 2 ? 'uio_hv_generic' : 'hv_netvsc', `${root}/${folder}/driver`);
  });
  AUXILIARY.forEach((name, n) => {
    write(`bus/auxiliary/devices/${name}/sfnum`, n);
    if (n < 2) fs.symlinkSync('mlx5_core.sf', `${root}/bus/auxiliary/devices/${name}/driver`);
  });
  write('net/eth7/device/class_id', NIC_CLASS);
}

/** Returns a function that gives the prefix of a command which sees them. `setUp` is shell. */
function useMadeUpBuses() {
  const file = useScratch();
  beforeAll(() => makeUpBuses(file('')));
  return (setUp = '') => {
    const mounts = ['bus /sys/bus', 'net /sys/class/net'].map(
      (m) => `mount --bind ${file('')}/${m}`,
    );
    const lines = [...mounts, setUp, 'exec "$@"'].join('\n');
    return ['unshare', '--mount', '--net', 'sh', '-ec', lines, 'sh'];
  };
}

module.exports = { AUXILIARY, VMBUS, makeUpBuses, useMadeUpBuses };
