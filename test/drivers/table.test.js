const { DRIVERS } = require('../../dist/ethdev/drivers/table');
const { useEal, expectMisuse } = require('../support/eal');

const dpdk = useEal();
const virtual = DRIVERS.filter(({ name, prefix }) => prefix?.test(name));

test.each(virtual.map(({ name }) => name))('%s refuses a misspelt argument', async (name) => {
  const eal = await dpdk.init();
  await expectMisuse(() => eal.addDevice(`${name}0,ifcae=x`), /unknown argument 'ifcae'/);
});

test.each([
  ['net_af_xdp0', /needs iface/],
  ['net_af_xdp0,iface=x,queue_count=0', /queue_count of net_af_xdp0 must be/],
  ['net_af_xdp0,iface=x,busy_budget=65536', /busy_budget of net_af_xdp0 must be/],
])('%s is refused', async (devargs, message) => {
  const eal = await dpdk.init();
  await expectMisuse(() => eal.addDevice(devargs), message);
});
