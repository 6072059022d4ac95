// Cables that QEMU pulls and plugs.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { Eal } = require('node-dpdk');
const { check } = require('../support/check');
const { PAIRS, setCable } = require('../support/machine');
const { expectDelivery, startAll, until } = require('../support/traffic');

for (const { driver, pci } of PAIRS) {
  check(
    `${driver} tells when its cable goes and comes`,
    { hugepages: 256, vfio: pci },
    async () => {
      process.on('exit', () => setCable(pci[1], true));
      const eal = await Eal.init({ pci });
      const [a, b] = eal.ports;
      for (const rxInterrupts of [false, true]) {
        await startAll([a, b], { rxInterrupts });
        const up = b.link();
        // The events of the start are on their way.
        await sleep(300);
        const events = [];
        for (const port of [a, b]) port.on('link', (link) => events.push([port.name, link.up]));

        const expected = [];
        for (const plugged of [false, true, false, true]) {
          setCable(b.name, plugged);
          expected.push([b.name, plugged]);
          await until(`the link to be ${plugged}`, () => events.length >= expected.length);
          assert.deepEqual([events, b.link().up], [expected, plugged]);
          if (plugged) await expectDelivery(a, b);
        }
        assert.deepEqual(b.link(), up);
        for (const port of [a, b]) await port.removeAllListeners('link').stop();
      }
      await eal.close();
    },
  );
}
