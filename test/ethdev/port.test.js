const { Mempool } = require('node-dpdk');
const { expectDpdkError, expectMisuse, until, useEal } = require('../support/eal');
const { hex, numbered } = require('../support/frames');

const t = useEal();

describe('net_ring', () => {
  test('hands back what it is sent, by queue and in order', async () => {
    const [port] = await t.ports(['net_ring0'], { rxQueues: 2 });
    const frames = numbered(100);
    expect(port.send(frames, { queue: 1 })).toBe(100);
    expect(port.receive()).toEqual([]);
    expect(hex(port.receive({ queue: 1, max: 33 }))).toEqual(hex(frames.slice(0, 33)));
    expect(hex(port.receive({ queue: 1 }))).toEqual(hex(frames.slice(33)));
  });

  test('send returns how many fitted, and frees the rest', async () => {
    const [port] = await t.ports(['net_ring0']);
    expect(port.send([])).toBe(0);
    expect(port.send(numbered(1100))).toBe(1023);
    expect(port.config.pool.inUse).toBe(1023);
    await port.stop();
    expect(port.config.pool.inUse).toBe(0);
  });

  test('counts packets, and resets', async () => {
    const [port] = await t.ports(['net_ring0']);
    port.send(numbered(7));
    port.receive({ max: 4 });
    expect(port.stats()).toMatchObject({ txPackets: 7, rxPackets: 4, rxErrors: 0 });
    expect(port.xstats()).toMatchObject({ tx_good_packets: 7, rx_good_packets: 4 });
    port.resetStats();
    expect(port.stats()).toMatchObject({ txPackets: 0, rxPackets: 0 });
  });

  test.each([
    ['one mbuf', undefined, 1],
    ['a chain', 1000, 10],
  ])('carries a jumbo frame in %s', async (_, dataRoom, mbufs) => {
    const [port] = (await t.init({ vdevs: ['net_ring0'] })).ports;
    await port.start({ mtu: 9000, pool: dataRoom && new Mempool({ capacity: 64, dataRoom }) });
    const frames = numbered(1, 9014);
    port.send(frames);
    expect([port.mtu, port.config.pool.inUse]).toEqual([9000, mbufs]);
    expect(hex(port.receive())).toEqual(hex(frames));
  });

  test('stops, reconfigures and restarts', async () => {
    const [port] = await t.ports(['net_ring0']);
    for (const [rxQueues, mtu] of [
      [16, 9000],
      [1, undefined],
      [4, 600],
    ]) {
      await port.stop();
      expect(port.started).toBe(false);
      await port.start({ rxQueues, mtu });
      port.send(numbered(3), { queue: rxQueues - 1 });
      expect(port.receive({ queue: rxQueues - 1 })).toHaveLength(3);
      expect([port.config.txQueues, port.mtu, t.eal.pools.length]).toEqual([
        rxQueues,
        mtu ?? 1500,
        1,
      ]);
    }
    await Promise.all([port.stop(), port.stop(), port.start(), port.start()]);
    expect([port.started, port.config.rxQueues, port.mtu]).toEqual([true, 4, 600]);
  });

  test('switches promiscuous mode, takes offloads, and keeps a MAC address in software', async () => {
    const [port] = await t.ports(['net_ring0'], {
      rxOffloads: ['scatter'],
      txOffloads: ['multiSegs'],
    });
    expect(port.config).toMatchObject({ rxOffloads: ['scatter'], txOffloads: ['multiSegs'] });
    for (const on of [false, true]) {
      port.setPromiscuous(on);
      expect(port.promiscuous).toBe(on);
    }
    port.setMac('02-AB-00-00-00-01');
    await port.stop();
    await port.start();
    expect(port.mac).toBe('02:ab:00:00:00:01');
  });
});

describe('net_null', () => {
  test('describes its driver', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    expect(port.info).toMatchObject({
      driver: 'net_null',
      rssKeySize: 40,
      rxOffloads: expect.any(Array),
    });
    expect(port.info.rssTypes).toContain('ipv4Tcp');
    expect([port.started, port.config, port.mtu]).toEqual([false, undefined, 1500]);
  });

  test('gets mbufs large enough for its size argument, or refuses the pool', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0,size=5000,copy=1'] })).ports;
    const pool = new Mempool({ capacity: 64 });
    await expectMisuse(() => port.start({ pool }), /dataRoom must be at least 5000/);
    await port.start();
    expect(port.receive({ max: 2 }).map((frame) => frame.length)).toEqual([5000, 5000]);
  });

  test('reports its link, and each change as an event', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    const events = [];
    port.on('link', (link) => events.push(link));
    await port.start();
    expect(port.link()).toEqual({ up: true, speed: 10000, fullDuplex: true });
    await port.stop();
    await until(() => events.length === 2);
    expect(events.map((link) => link.up)).toEqual([true, false]);
  });

  test('sets the RSS key, types and table, and keeps them over a restart', async () => {
    const key = Buffer.from(Array.from({ length: 40 }, (_, i) => i));
    const rss = { key, types: ['ipv4Udp'], reta: [2, 1, 1] };
    const [port] = await t.ports(['net_null0'], { rxQueues: 3, rss });
    const filled = (reta) =>
      Array.from({ length: port.info.retaSize }, (_, i) => reta[i % reta.length]);
    expect(port.rss()).toEqual({ ...rss, reta: filled([2, 1, 1]) });

    port.setRss({ key: Buffer.alloc(40, 0x6d), reta: [0, 2] });
    await expectMisuse(
      () => port.setRss({ key, reta: [3] }),
      /reta\[0\] must be an integer from 0 to 2/,
    );
    await expectMisuse(() => port.setRss({ key: Buffer.alloc(8) }), /length of rss.key must be 40/);
    await port.stop();
    await port.start();
    expect(port.rss()).toEqual({
      key: Buffer.alloc(40, 0x6d),
      types: ['ipv4Udp'],
      reta: filled([0, 2]),
    });
  });

  test('sets its MAC address', async () => {
    const [port] = await t.ports(['net_null0']);
    port.setMac('02:00:00:00:00:42');
    await expectMisuse(() => port.setMac('01:00:5e:00:00:01'), /unicast/);
    await expectMisuse(() => port.setMac('02:00:00'), /a MAC address/);
    expect(port.mac).toBe('02:00:00:00:00:42');
  });
});

describe('bad input', () => {
  test.each([
    [{ queues: 2 }, /unknown key 'queues'/],
    [
      { rxQueues: 17 },
      /rxQueues must be an integer from 0 to 16 \(the limit of this net_ring port\)/,
    ],
    [{ rxQueues: 0, txQueues: 0 }, /cannot both be 0/],
    [{ rxDescriptors: 0 }, /rxDescriptors must be/],
    [{ mtu: 10 }, /mtu must be an integer from 46/],
    [{ mtu: '9000' }, /mtu must be .*got '9000'/],
    [{ rxOffloads: ['tcpChecksum'] }, /rxOffloads\[0\] must be one that net_ring has \(scatter\)/],
    [{ rss: {} }, /net_ring has no RSS/],
    [{ pool: {} }, /pool must be a Mempool/],
  ])('start(%j) is refused, and the port still starts', async (options, message) => {
    const [port] = (await t.init({ vdevs: ['net_ring0'] })).ports;
    await expectMisuse(() => port.start(options), message);
    await port.start();
    expect(port.send(numbered(1))).toBe(1);
  });

  test('a bad frame sends none of its batch', async () => {
    const [port] = await t.ports(['net_ring0']);
    const [good] = numbered(1);
    await expectMisuse(() => port.send([good, Buffer.alloc(13)]), /length of frames\[1\].*got 13/);
    await expectMisuse(
      () => port.send([good, Buffer.alloc(1523)]),
      /from 14 to 1522 \(by the MTU\)/,
    );
    await expectMisuse(() => port.send([good, 'text']), /frames\[1\] must be a Buffer/);
    await expectMisuse(() => port.send(good), /frames must be an array/);
    await expectMisuse(() => port.send([good], { queue: 1 }), /queue must be 0, got 1/);
    await expectMisuse(() => port.receive({ max: 0 }), /max must be/);
    expect(port.receive()).toEqual([]);
  });

  test('calls that the state does not allow say so', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    await expectDpdkError(() => port.receive(), 'ENETDOWN', /not started/);
    await expectDpdkError(() => port.send(numbered(1)), 'ENETDOWN', /not started/);
    await port.start({ rxQueues: 0 });
    await expectDpdkError(() => port.start({ rxQueues: 2 }), 'EALREADY', /is running/);
    await expectDpdkError(() => port.receive(), 'EINVAL', /has no Rx queue 0/);
    await expectDpdkError(() => port.setRss({}), 'ENOTSUP', /not started with RSS/);
  });
});
