const { Eal, Mempool, PacketRing, nodes } = require('node-dpdk');
const { checkLeaks, linkedPorts, runGraph, testEal, udp } = require('node-dpdk/testing');
const { expectDpdkError, expectMisuse } = require('../support/eal');
const { numbered } = require('../support/frames');
const { useShortWaits } = require('../support/waits');

const shorten = useShortWaits();
let eal;
beforeEach(async () => (eal = await testEal()));
afterEach(() => eal.close());

async function leaveInRing(count) {
  const [port] = await linkedPorts({ pool: new Mempool({ capacity: 100, name: 'mine' }) });
  const ring = new PacketRing({ capacity: 8 });
  const graph = { rx: nodes.rx({ ports: [port], next: 'keep' }), keep: nodes.enqueue(ring) };
  await runGraph(graph, numbered(count));
  return ring;
}

describe('testEal', () => {
  test('is small, and takes the options of Eal.init', async () => {
    await expectDpdkError(() => new Mempool({ capacity: 150_000 }), 'ENOMEM', /256 MB/);
    await eal.close();
    await expectMisuse(() => testEal({ vdev: [] }), /unknown key 'vdev'/);
    await expectMisuse(() => testEal({ vdevs: ['net_null0,x=1'] }), /unknown argument 'x'/);
    eal = await testEal({ vdevs: ['net_null0'] });
    expect([eal instanceof Eal, eal.ports.length]).toEqual([true, 1]);
  });

  test('closes quietly once something else has closed it', async () => {
    await Eal.prototype.close.call(eal);
    await expect(eal.close()).resolves.toBeUndefined();
  });

  test('says so when the last one is never closed, and leaves that open', async () => {
    shorten('earlierEal', 50);
    await expectDpdkError(testEal, 'EALREADY', /earlier test's is still open/);
    expect(eal.closed).toBe(false);
  });

  test('closes with an error that names the pool and the count of a leak', async () => {
    await leaveInRing(3);
    await expectDpdkError(() => eal.close(), 'EBUSY', /pool 'mine' lacks 3 of its 100 mbufs/);
    expect(eal.closed).toBe(true);
    await expectDpdkError(() => checkLeaks(eal), 'EBADF', /closed/);
  });

  test('checkLeaks passes once the packets are back', async () => {
    const ring = await leaveInRing(2);
    await expectDpdkError(() => checkLeaks(eal), 'EBUSY', /lacks 2 of/);
    expect(ring.receive()).toEqual(numbered(2));
    await checkLeaks(eal);
  });
});

describe('linkedPorts', () => {
  test('each receives what the other sends, queue by queue, and nothing else', async () => {
    const [[a, b], others] = await Promise.all([
      linkedPorts({ rxQueues: 3, txQueues: 1 }),
      linkedPorts(),
    ]);
    const [x, y] = numbered(2);
    a.send([x]);
    b.send([y, x], { queue: 2 });
    expect([0, 1, 2].map((queue) => a.receive({ queue }))).toEqual([[], [], [y, x]]);
    expect([b, ...others].map((port) => port.receive())).toEqual([[x], [], []]);
    expect(new Set(eal.ports.map((port) => port.mac)).size).toBe(4);
  });

  test('a full link refuses, and either end may stop or close with frames on it', async () => {
    const [a, b] = await linkedPorts({ txDescriptors: 4096 });
    expect(a.send(Array(5000).fill(udp()))).toBe(4095);
    await b.stop();
    await b.start();
    expect([b.receive(), b.send([udp()])]).toEqual([[], 1]);
    await b.close();
    expect([a.receive(), a.send([udp()])]).toEqual([[udp()], 1]);
    await a.close();
    expect(eal.pools).toEqual([]);
  });

  test('a failure leaves no port behind', async () => {
    await expectMisuse(() => linkedPorts({ rxQueues: 17 }), /rxQueues must be .* to 16/);
    expect(eal.ports).toEqual([]);
    await eal.addDevice('net_null0');
    const pool = new Mempool({ capacity: 64 });
    for (let n = 0; n < 15; n++) await linkedPorts({ pool });
    await expectDpdkError(() => linkedPorts({ pool }), 'ENOSPC', /32 ports/);
    expect(eal.ports).toHaveLength(31);
  });
});
