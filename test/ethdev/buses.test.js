// The names of devices on the VMBus and the auxiliary bus, on a machine that has none of them.
const { Eal } = require('node-dpdk');

const UUID = '000d3a00-0000-4000-8000-00000000000a';

test.each([
  [{ pci: ['vmbus:eth1'] }, /name of a VMBus device must be a UUID, got 'eth1'/],
  [{ pci: [`vmbus:${UUID},latncy=5`] }, /unknown argument 'latncy'; known: latency/],
  [{ pci: [`vmbus:${UUID},latency=7000`] }, /latency of .* from 0 to 6553/],
  [{ pci: [`vmbus:${UUID},rx_extmbuf_enable=1`] }, /unknown argument/],
  [{ pci: ['auxiliary:'] }, /such as mlx5_core.sf.2, got ''/],
  [{ pci: ['auxiliary:../../pci'] }, /such as mlx5_core.sf.2/],
  [{ pci: ['auxiliary:mlx5_core.sf.2,class'] }, /key=value/],
  [{ vdevs: [`vmbus:${UUID}`] }, /not a virtual device; name it in `pci`/],
  [{ vdevs: ['net_vdev_netvsc0,iface=eth1'] }, /not supported.*vmbus:UUID/],
  [{ vdevs: ['net_failsafe0,dev(net_null0)'] }, /not supported.*vmbus:UUID/],
])('%j is refused', async (options, message) => {
  await expect(Eal.init(options)).rejects.toThrow(message);
});

test.each([
  [{ pci: [`vmbus:${UUID.toUpperCase()},latency=20`] }, `there is no VMBus NIC ${UUID}`],
  [['--no-pci', '-a', `vmbus:${UUID}`], `there is no VMBus NIC ${UUID}`],
  [['-a', 'auxiliary:mlx5_core.sf.99999'], 'there is no auxiliary device mlx5_core.sf.99999'],
])('%j names a device that is missing', async (options, reason) => {
  await expect(Eal.init(options)).rejects.toMatchObject({ code: 'ENODEV', reason });
});
