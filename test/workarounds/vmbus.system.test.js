// The VMBus of DPDK 22.11, on a made-up /sys/bus.
const { VMBUS, useMadeUpBuses } = require('../support/made-up-buses');
const { describeAsRoot } = require('../support/namespaces');
const { testFault, testIfKnown, without } = require('./support');

describeAsRoot('on a made-up VMBus', () => {
  const withBuses = useMadeUpBuses();
  const run = (main) => without('vmbus-allow-list', main, undefined, { prefix: withBuses() });

  testFault('vmbus-allow-list', 'the VMBus takes NICs that are not on its allow-list', async () => {
    const log = await run(async () => {
      // Eal.init would refuse to start.
      const addon = require('./dist/support/addon').native();
      const argv = 'x --no-huge --no-pci --no-shconf --no-telemetry --log-level=bus.vmbus:info';
      await addon.startRuntime(argv.split(' '));
      return addon.takeLog().map(({ message }) => message);
    });
    return log.some((line) => line.includes(`VMBUS device ${VMBUS[0]}`));
  });

  testIfKnown(
    'vmbus-allow-list',
    'without it, DPDK does not start beside a bound NIC',
    async () => {
      const error = await run(async ({ Eal }) => Eal.init().catch((error) => ({ ...error })));
      expect(error).toMatchObject({ code: 'ENOTSUP', reason: expect.stringContaining(VMBUS[1]) });
    },
  );
});
