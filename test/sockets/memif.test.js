// What is peculiar to net_memif. test/drivers has what it shares with every driver.
const fs = require('node:fs');
const { expectDpdkError, until, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { numbered } = require('../support/frames');
const { seeded } = require('../support/random');
const s = require('./support');

const t = useEal();
const file = useScratch();
const server = (more, options, n) =>
  s.started(t.eal, s.device('memif server', file('m'), more, n), options);
const client = (more, options, n) =>
  s.started(t.eal, s.device('memif client', file('m'), more, n), options);
beforeEach(() => t.init());

test.each([
  ['rsize=3', 1500],
  ['rsize=3', 9000],
  ['rsize=4,bsize=700', 9000],
  ['rsize=6,bsize=1500', 65000],
])('with %s, frames of up to %i bytes stay whole while the rings fill', async (more, mtu) => {
  const options = { mtu, rxDescriptors: 64, txDescriptors: 64 };
  const ports = [await server(more, options), await client(more, options)];
  await s.linked(...ports);
  const random = seeded(mtu);
  const lengths = Array.from({ length: 60 }, (_, n) => 60 + random.below(n % 3 ? 64 : mtu - 45));
  const frames = s.framesOf([...lengths, mtu + 14]);
  await s.expectToCarry(ports[0], ports[1], frames);
  await s.expectToCarry(ports[1], ports[0], frames);
  ports[0].setMac('02:00:00:00:00:07');
  expect(ports.map((port) => port.mtu)).toEqual([mtu, mtu]);
});

test('a frame that no ring could hold is refused, and the next goes through', async () => {
  const ports = [await server('', { mtu: 9000 }), await client('rsize=1', { mtu: 9000 })];
  await s.linked(...ports);
  for (const [from, to] of [ports, ports.toReversed()]) {
    expect(from.send(numbered(1, 4097))).toBe(0);
    await s.expectToCarry(from, to, numbered(3, 4096));
  }
});

test('port.config tells who sizes the rings, and rings that are too large are refused', async () => {
  const options = { rxDescriptors: 512, txDescriptors: 512 };
  expect((await server('', options)).config).toMatchObject({ rxDescriptors: 0, txDescriptors: 0 });
  const port = await client('rsize=14', options);
  expect(port.config).toMatchObject({ rxDescriptors: 16384, txDescriptors: 16384 });
  await port.stop();
  await expectDpdkError(() => port.start({ rxQueues: 3 }), 'EINVAL', /98304 buffers/);
});

test("a server's queues beyond its client's stay idle", async () => {
  const ports = [await server('', { rxQueues: 3 }), await client('', { rxQueues: 2 })];
  await s.linked(...ports);
  expect(ports[1].send(numbered(5))).toBe(5);
  expect(ports[0].send(numbered(5), { queue: 2 })).toBe(0);
  expect([2, 1, 0].map((queue) => ports[0].receive({ queue }).length)).toEqual([0, 0, 5]);
  await s.expectToCarry(ports[0], ports[1], numbered(5), { queue: 1 });
});

test.each([
  ['more queues', '', { rxQueues: 2 }, /needs a server with rxQueues 2 and txQueues 2/],
  ['another id', 'id=4', {}, /no port on this socket has the id 4/],
  ['another secret', 'secret=guess', {}, /Incorrect secret/],
])('a client with %s is told why it is refused', async (_, more, options, reason) => {
  const warned = s.warningsOf(t.eal);
  const first = await server('secret=sesame');
  const refused = await client(more, options);
  await warned(new RegExp(`^net_memif_client0: .*${reason.source}`));
  expect([first.link().up, refused.link().up]).toEqual([false, false]);
  await s.linked(first, await client('secret=sesame', {}, 1));
});

test('a second client waits its turn, and does not disturb the first', async () => {
  const warned = s.warningsOf(t.eal);
  const [port, first] = [await server(), await client()];
  await s.linked(port, first);
  const second = await client('', {}, 1);
  await warned(/has a client already/);
  await s.expectToCarry(first, port, numbered(3));
  await first.close();
  await s.linked(second);
  await s.expectToCarry(second, port, numbered(3));
});

test('servers share a socket by their ids, and the last one removes it', async () => {
  const servers = [await server('id=1', {}, 1), await server('id=2', {}, 2)];
  await expectDpdkError(() => server('id=2', {}, 3), 'EADDRINUSE', /serves the id 2/);
  const clients = [await client('id=1', {}, 1), await client('id=2', {}, 2)];
  await s.linked(...servers, ...clients);
  await s.expectToCarry(clients[0], servers[0], numbered(1));
  await servers[0].close();
  await s.expectToCarry(clients[1], servers[1], numbered(2));
  await servers[1].close();
  expect(fs.existsSync(file('m'))).toBe(false);
});

test('an abstract socket makes no file, and is free again after close', async () => {
  const address = `socket=${file('abstract')}`;
  const other = await s.started(t.eal, `net_memif1,role=slave,${address}`);
  for (let round = 0; round < 2; round++) {
    const port = await s.started(t.eal, `net_memif0,role=master,${address}`);
    await s.linked(port, other);
    expect(fs.existsSync(file('abstract'))).toBe(false);
    await port.close();
    await s.unlinked(other);
  }
});

test.each([0, 1])('the counters of side %i outlast its peer, with what was lost', async (side) => {
  const ports = [await server(), await client()];
  const [port, peer] = side ? ports.toReversed() : ports;
  await s.linked(port, peer);
  await s.expectToCarry(peer, port, numbered(7));
  await s.expectToCarry(port, peer, numbered(6));
  expect([port.send(numbered(3)), peer.send(numbered(2))]).toEqual([3, 2]);
  await peer.stop();
  await until(() => port.stats().rxMissed > 0);
  expect(port.stats()).toMatchObject({ rxPackets: 7, rxMissed: 2, txPackets: 9, txErrors: 3 });
  expect(port.xstats()).toMatchObject({ rx_good_packets: 7, rx_missed_errors: 2 });
  expect(peer.stats()).toMatchObject({ rxPackets: 6, rxMissed: 3, txPackets: 9 });
  port.resetStats();
  expect(new Set(Object.values(port.stats()))).toEqual(new Set([0]));
});

const testAsRoot = process.getuid() === 0 || process.env.CI ? test : test.skip;
testAsRoot('the socket gets the owner that is named, which needs root', async () => {
  await server('owner-gid=65534');
  expect(fs.statSync(file('m'))).toMatchObject({ uid: 0, gid: 65534 });
});
