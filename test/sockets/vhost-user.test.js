// What is peculiar to net_vhost and net_virtio_user. test/drivers has what every driver shares.
const { nodes } = require('node-dpdk');
const { receiveCount, until, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { ethernet, numbered } = require('../support/frames');
const { sampled } = require('../support/scale');
const s = require('./support');

const t = useEal();
const file = useScratch();
const add = (role) => (more, options, n) =>
  s.started(t.eal, s.device(role, file('v'), more, n), options);
const [backend, frontend] = [add('vhost server'), add('virtio_user client')];
beforeEach(() => t.init());

const RINGS = [
  'queue_size=64,packed_vq=1',
  'queue_size=64,in_order=0',
  'queue_size=48,packed_vq=1,in_order=0,mrg_rxbuf=0',
  'queue_size=64,in_order=0,mrg_rxbuf=0,vectorized=1',
  'queue_size=64',
];

test.each(sampled(RINGS))(
  'with %s, frames reach one backend after another, and losses are counted',
  async (more) => {
    const options = { mtu: 9000 };
    const frames = s.framesOf(Array.from({ length: 100 }, (_, n) => (n % 25 ? 60 + n : 9014)));
    let host = await backend('', options);
    const guest = await frontend(more, options);
    expect(guest.config.rxDescriptors).toBe(Number(/\d+/.exec(more)));
    for (let round = 1; round <= 2; round++) {
      await s.linked(host, guest);
      await s.expectToCarry(guest, host, frames);
      await s.expectToCarry(host, guest, frames);
      expect([guest.send(numbered(5)), host.send(numbered(3))]).toEqual([5, 3]);
      expect(host.receive({ max: 1 })).toHaveLength(1);
      await host.close();
      await until(() => guest.stats().txErrors >= 4 * round);
      expect([guest.link().up, guest.send(numbered(1))]).toEqual([false, 0]);
      expect(guest.stats()).toMatchObject({
        rxPackets: 100 * round,
        rxMissed: 3 * round,
        txPackets: 105 * round,
        txErrors: 4 * round,
      });
      if (round === 1) host = await backend('', options);
    }
  },
);

test('a backend that reads fewer queues than its frontend sends on says so', async () => {
  const warned = s.warningsOf(t.eal);
  const host = await backend('queues=2', { rxQueues: 2 });
  await s.linked(host, await frontend('queues=2', { rxQueues: 2 }));
  await host.stop();
  await host.start({ rxQueues: 1 });
  await warned(/more queues than the 1 .* rxQueues/);
});

test('a stopped frontend holds no mbuf, and starts again with other options', async () => {
  const host = await backend('queues=2', { rxQueues: 2 });
  const guest = await frontend('queues=2', { rxDescriptors: 64, rxOffloads: ['vlanStrip'] });
  await s.linked(host, guest);
  await guest.stop();
  await s.unlinked(host);
  expect(guest.config.pool.available).toBe(guest.config.pool.capacity);
  await guest.start({ rxQueues: 2 });
  await s.linked(host, guest);
  expect(host.send(numbered(300))).toBe(256);
  await receiveCount(guest, 256);
  const tagged = [ethernet(0x88b5, Buffer.alloc(50, 7), { vlans: [5] })];
  await s.expectToCarry(host, guest, tagged, { queue: 1 });
  await s.expectToCarry(guest, host, tagged, { queue: 1 });
});

test("a backend's counters can be read and reset with and without a frontend", async () => {
  const host = await backend();
  expect(host.xstats()).toMatchObject({ rx_good_packets: 0, tx_good_packets: 0 });
  host.resetStats();
  const guest = await frontend();
  await s.linked(host, guest);
  await s.expectToCarry(guest, host, numbered(4));
  expect(host.xstats()).toMatchObject({ rx_good_packets: 4, rx_q0_good_packets: 4 });
  host.resetStats();
  await s.expectToCarry(guest, host, numbered(2));
  await guest.close();
  await s.unlinked(host);
  expect([host.xstats().rx_good_packets, host.stats().rxPackets]).toEqual([2, 2]);
});

test('with linear-buffer=1, a frame that is longer than an mbuf arrives', async () => {
  const [host, guest] = [await backend('linear-buffer=1'), await frontend('', { mtu: 9000 })];
  await s.linked(host, guest);
  await s.expectToCarry(guest, host, s.framesOf([9014, 60]));
});

test('a frontend says which option its backend cannot serve', async () => {
  const warned = s.warningsOf(t.eal);
  const guest = await add('virtio_user server')('', { txOffloads: ['tcpTso'] });
  const host = await add('vhost client')();
  await warned(/^net_virtio_user0: the backend lacks a feature .* without txOffloads/);
  await guest.stop();
  await guest.start({});
  await s.linked(host, guest);
});

test.each([
  ['vhost server', 'virtio_user client'],
  ['virtio_user server', 'vhost client'],
])('an lcore that sleeps on a %s wakes for each new peer', async (role, peerRole) => {
  const port = await add(role)('', { rxInterrupts: true });
  const graph = t.graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.drop() });
  await graph.start({ idle: 'interrupt' });
  const asleep = () => until(() => graph.stats().lcores[0].idle.asleep);
  for (let round = 1; round <= 2; round++) {
    await asleep();
    const peer = await add(peerRole)();
    await s.linked(port, peer);
    await asleep();
    expect(peer.send(numbered(1))).toBe(1);
    await until(() => graph.stats().received === round, 5000);
    await peer.close();
    await s.unlinked(port);
  }
});
