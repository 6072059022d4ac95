// Lcores that sleep on a NIC's interrupts, and NICs that the kernel takes back.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { readdirSync } = require('node:fs');
const { Eal, Graph, nodes } = require('node-dpdk');
const { check } = require('../support/check');
const { E1000, PAIRS, VIRTIO, driverOf, read } = require('../support/machine');
const { expectTraffic, frame, startAll, until } = require('../support/traffic');

const sink = (ports) => new Graph({ rx: nodes.rx({ ports, next: 'end' }), end: nodes.drop() });

/** How many interrupts the kernel has taken from a NIC. */
function interruptsOf(address) {
  const lines = read('/proc/interrupts').split('\n');
  const counts = lines
    .filter((line) => line.includes(`(${address})`))
    .flatMap((line) => /:([\d ]+) /.exec(line)[1].trim().split(/ +/));
  return counts.reduce((sum, count) => sum + Number(count), 0);
}

/** Sends frames one by one, each once the lcore sleeps. */
async function expectWakeUps(graph, from, to, count) {
  const details = () => JSON.stringify(graph.stats().lcores[0].idle);
  for (let serial = 0; serial < count; serial++) {
    await until('sleep', () => graph.stats().lcores[0].idle.asleep, details);
    const { received } = graph.stats();
    const interrupts = interruptsOf(to.name);
    from.send([frame({ src: from.mac, dst: to.mac, serial })]);
    await until(`frame ${serial}`, () => graph.stats().received === received + 1, details);
    assert.ok(interruptsOf(to.name) > interrupts, `frame ${serial} raised no interrupt`);
  }
}

const wakers = [
  ['net_virtio', VIRTIO, []],
  ['net_e1000_em', E1000, ['--vfio-intr=legacy']],
];

for (const [driver, pci, argv] of wakers) {
  check(
    `${driver} wakes an lcore, also after restarts`,
    { hugepages: 256, vfio: pci },
    async () => {
      const eal = await Eal.init(argv, { pci });
      const [a, b] = eal.ports;
      const graph = sink([b]);
      for (const rxInterrupts of [true, true, false, true]) {
        await startAll([a, b], { rxInterrupts });
        assert.equal(b.config.rxInterrupts, rxInterrupts);
        const open = readdirSync('/proc/self/fd').length;
        await graph.start({ idle: 'interrupt' });
        if (rxInterrupts) await expectWakeUps(graph, a, b, 20);
        await graph.stop();
        assert.equal(readdirSync('/proc/self/fd').length, open);
        for (const port of [a, b]) await port.stop();
      }
      await eal.close();
    },
  );
}

check('a NIC without MSI-X backs off', { hugepages: 256, vfio: E1000 }, async () => {
  const eal = await Eal.init({ pci: E1000 });
  const [a, b] = eal.ports;
  await startAll([a, b], { rxInterrupts: true });
  assert.equal(b.config.rxInterrupts, false);
  const graph = sink([b]);
  await graph.start({ idle: 'interrupt' });
  assert.match(graph.stats().lcores[0].idle.reason, /--vfio-intr/);
  a.send([frame({ src: a.mac, dst: b.mac })]);
  await until('the frame', () => graph.stats().received === 1);
  await eal.close();
});

check('a driver that refuses them starts without', { hugepages: 256, vfio: VIRTIO }, async () => {
  // net_virtio has Rx interrupts only with MSI-X.
  const eal = await Eal.init(['--vfio-intr=legacy'], { pci: VIRTIO });
  await expectTraffic(eal.ports, { rxInterrupts: true });
  assert.equal(eal.port(0).config.rxInterrupts, false);
  await eal.close();
});

for (const { driver, pci } of PAIRS) {
  const others = PAIRS.find((pair) => pair.pci !== pci).pci;
  const vfio = [pci[0], ...others];
  check(`${driver} is removed while others go on`, { hugepages: 256, vfio }, async () => {
    const eal = await Eal.init({ pci: vfio });
    const [doomed, a, b] = vfio.map((address) => eal.port(address));
    for (const port of eal.ports) await port.start({ rxInterrupts: true });
    await until('the links', () => a.link().up && b.link().up);
    const events = [];
    for (const port of eal.ports) port.on('removed', () => events.push(port.name));
    const graph = sink([doomed, b]);
    await graph.start({ idle: 'interrupt' });
    const expectFrame = async (count) => {
      a.send([frame({ src: a.mac, dst: b.mac })]);
      await until('the frame', () => graph.stats().received === count);
    };

    // The write returns only once the port is closed.
    const remove = `echo 1 >/sys/bus/pci/devices/${doomed.name}/remove`;
    const removal = once(spawn('sh', ['-c', remove]), 'exit');
    await until('the event', () => events.length > 0);
    await expectFrame(1);
    await graph.update({ rx: nodes.rx({ ports: [b], next: 'end' }) });
    await doomed.close();
    assert.deepEqual(await removal, [0, null]);
    assert.equal(driverOf(doomed.name), undefined);
    await expectFrame(2);
    assert.deepEqual(events, [pci[0]]);
    await eal.close();
    await once(spawn('sh', ['-c', 'echo 1 >/sys/bus/pci/rescan']), 'exit');
  });
}
