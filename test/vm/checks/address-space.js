// The guest's IOMMU takes 39-bit addresses, as many real ones do, so DPDK's memory must lie low.
const { readFileSync } = require('node:fs');
const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');
const { Eal, RouteTable } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000 } = require('../support/machine');
const { expectTraffic } = require('../support/traffic');

const GIGABYTE = 2 ** 30;

/** V8 maps its pages at random, and now and then one is where DPDK would go by default. */
function defaultRangeIsTaken() {
  const lines = readFileSync('/proc/self/maps', 'utf8').split('\n');
  const starts = lines.map((line) => parseInt(line, 16));
  return starts.some((start) => start > 4 * GIGABYTE && start < 64 * GIGABYTE);
}

/** Returns arrays of which one lies in that range. Each is large enough for a mapping of its own. */
function obstruct() {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  for (;;) {
    const arrays = Array.from({ length: 32 }, () => new Array(20_000));
    collectGarbage();
    if (defaultRangeIsTaken()) return arrays;
  }
}

check("a NIC works with V8's heap in the way", { hugepages: 256, vfio: E1000 }, async () => {
  globalThis.obstacle = obstruct();
  const eal = await Eal.init({ pci: E1000 });
  await expectTraffic(eal.ports);
  await eal.close();
});

// A route table lies high, and must not be offered to the IOMMU.
check('a NIC can be added after a route table', { hugepages: 256, vfio: E1000 }, async () => {
  const eal = await Eal.init({ vdevs: ['net_null0'] });
  new RouteTable().add('198.18.0.0/24', { port: eal.port(0), mac: '02:00:00:00:00:01' });
  await expectTraffic([...(await eal.addDevice(E1000[0])), ...(await eal.addDevice(E1000[1]))]);
  await eal.close();
});
