// Flow rules and RSS in a driver, on the strict test driver and its imitations of real ones.
const { once } = require('node:events');
const { Toeplitz } = require('node-dpdk');
const { useEal, expectDpdkError, until } = require('../support/eal');
const { checksum, ethernet, hex, ipv4 } = require('../support/frames');
const { inProcess } = require('../support/process');
const { describeStrict, nic } = require('../support/strict');

const HARDWARE = { engine: 'hardware' };
const to = (n, fields) => ipv4({ dst: `198.18.0.${n}`, ...fields });
const rule = (n, actions) =>
  `ingress pattern eth / ipv4 dst is 198.18.0.${n} / end actions ${actions} / end`;
const pattern = (n) => [{ type: 'eth' }, { type: 'ipv4', spec: { dst: `198.18.0.${n}` } }];
/** The strict driver has no `icmp` item. */
const SOFTWARE_ONLY = 'ingress pattern eth / ipv4 / icmp / end actions queue index 0 / end';

describeStrict('in a driver', () => {
  const dpdk = useEal();
  const hasFlow24 = () => parseFloat(dpdk.eal.info.version) >= 24.03;

  async function open(device = 'net_strict0', options = {}) {
    const [port] = await dpdk.ports([device], options);
    port.setPromiscuous(true);
    return port;
  }

  function pass(port, frames, queue = 0) {
    nic(port).inject(frames);
    return port.receiveWithMetadata({ queue });
  }

  async function restart(port, options) {
    await port.stop();
    await port.start(options);
  }

  describe('plain rules', () => {
    test.each([0, 1, 2])('and their counts outlast a restart, with keep=%d', async (keep) => {
      const port = await open(`net_strict0,keep=${keep}`);
      const flows = await port.flows.createBulk([
        rule(1, 'count / drop'),
        rule(2, 'count / mark id 7'),
      ]);
      expect(flows.map((flow) => flow.engine)).toEqual(['hardware', 'hardware']);
      for (let round = 1; round <= 3; round++) {
        expect(pass(port, [to(1), to(2)])).toMatchObject([{ mark: 7 }]);
        await port.stop();
        expect(nic(port).state().rules).toBe([0, 2, 1][keep]);
        for (const flow of flows)
          expect(await flow.query()).toEqual({ hits: round, bytes: round * 60 });
        await port.start();
      }
      await flows[0].query({ reset: true });
      expect(await flows[0].query()).toEqual({ hits: 0, bytes: 0 });
      await port.flows.flush();
      expect(nic(port).state().rules).toBe(0);
    });

    test.each([0, 1])('are lost with their queue, with keep=%d', async (keep) => {
      const port = await open(`net_strict0,keep=${keep}`, { rxQueues: 2 });
      const [flow] = await port.flows.createBulk([rule(1, 'queue index 1'), rule(2, 'drop')]);
      const lost = once(port.flows, 'lost');
      await restart(port, { rxQueues: 1 });
      expect(await lost).toMatchObject([{ flow }]);
      expect(hex(pass(port, [to(1), to(2)]).map(({ frame }) => frame))).toEqual(hex([to(1)]));
    });

    test('deliver metadata from the first start of a process on', async () => {
      const meta = await inProcess(
        async ({ Eal }, [text, frame]) => {
          const strict = require('./test/support/strict');
          strict.loadStrict();
          const eal = await Eal.init({ vdevs: ['net_strict_mlx5'] });
          const [port] = eal.ports;
          await port.start();
          await port.flows.create(text, { engine: 'hardware' });
          strict.nic(port).inject([Buffer.from(frame, 'hex')]);
          const [received] = port.receiveWithMetadata();
          await eal.close();
          return received.meta ?? null;
        },
        [rule(1, 'set_meta data 77 mask 0xff'), to(1).toString('hex')],
      );
      expect(meta).toBe(77);
    });
  });

  describe('a template table', () => {
    async function openTable(actions, { capacity = 100, ...queue } = {}) {
      const port = await open('net_strict_mlx5', { rxQueues: 2, rss: { reta: [0] } });
      await port.flows.configure({ queueSize: 8, counters: 100, ...queue });
      await restart(port);
      const table = await port.flows.createTable({
        capacity,
        patterns: [[{ type: 'eth' }, { type: 'ipv4', mask: { dst: '255.255.255.255' } }]],
        actions: [actions],
      });
      expect(table.engine).toBe('hardware');
      return [port, table];
    }
    const codes = async (table) => (await table.push()).map(({ error }) => error?.code);

    test("takes more rules than the driver's queue holds, and outlasts a restart", async () => {
      const [port, table] = await openTable([{ type: 'mark' }, { type: 'queue', index: 1 }]);
      const numbers = Array.from({ length: 30 }, (_, n) => n);
      const flows = numbers.map((n) =>
        table.enqueueCreate({
          pattern: pattern(n),
          actions: [{ type: 'mark', id: n }, { type: 'queue' }],
        }),
      );
      expect(await codes(table)).toEqual(numbers.map(() => undefined));
      const marks = () =>
        pass(
          port,
          numbers.map((n) => to(n)),
          1,
        ).map(({ mark }) => mark);
      expect(marks()).toEqual(numbers);
      for (const flow of flows.slice(0, 19)) table.enqueueDestroy(flow);
      await table.push();
      await flows[19].destroy();
      await restart(port);
      expect(marks()).toEqual(numbers.slice(20));
      await table.close();
      expect(nic(port).state()).toMatchObject({ rules: 0, tables: 0 });
    });

    test.each([{ type: 'count' }, { type: 'count', id: 0 }])(
      'counts each rule apart with %o',
      async (count) => {
        const [port, table] = await openTable([count, { type: 'drop' }]);
        const flows = [1, 2].map((n) => table.enqueueCreate({ pattern: pattern(n) }));
        await table.push();
        pass(port, [to(1), to(2), to(2)]);
        expect([(await flows[0].query()).hits, (await flows[1].query()).hits]).toEqual([1, 2]);
      },
    );

    test('reports each aged rule once, as plain rules are', async () => {
      const [port, table] = await openTable([{ type: 'age', timeout: 1000 }]);
      const [idle, busy] = [1, 2].map((n) => table.enqueueCreate({ pattern: pattern(n) }));
      await table.push();
      const plain = await port.flows.create(rule(3, 'age timeout 1000'));
      const aged = [];
      port.flows.on('aged', (flow) => aged.push(flow.id));
      nic(port).passSeconds(600);
      pass(port, [to(2)]);
      nic(port).passSeconds(600);
      await until(() => aged.length >= 2);
      nic(port).passSeconds(600);
      await until(() => aged.length >= 3);
      expect(aged).toEqual([idle.id, plain.id, busy.id]);
    });

    test('tells which operations the driver failed', async () => {
      const [port, table] = await openTable([{ type: 'count' }], { counters: 2 });
      nic(port).fail('operation', 'EIO');
      const flows = [1, 2, 3].map((n) => table.enqueueCreate({ pattern: pattern(n) }));
      expect(await codes(table)).toEqual(['EIO', undefined, 'ENOMEM']);
      nic(port).fail('operation', 'EIO', 2);
      table.enqueueDestroy(flows[1]);
      expect(await codes(table)).toEqual(['EIO']);
      await expectDpdkError(() => flows[1].destroy(), 'EIO', /could not destroy/);
      expect([flows[1].closed, table.size, nic(port).state().rules]).toEqual([false, 1, 1]);
    });

    test('whose queue fails keeps no rule that it has not reported, after a restart', async () => {
      const [port, table] = await openTable([{ type: 'drop' }]);
      table.enqueueCreate({ pattern: pattern(1) });
      await table.push();
      nic(port).fail('push', 'EIO');
      table.enqueueCreate({ pattern: pattern(2) });
      expect(await codes(table)).toEqual(['EIO']);
      await restart(port);
      expect(hex(pass(port, [to(1), to(2)]).map(({ frame }) => frame))).toEqual(hex([to(2)]));
    });

    test('shrinks, and grows where DPDK can', async () => {
      const [port, table] = await openTable([{ type: 'drop' }], { capacity: 20 });
      const add = (from, count) => {
        for (let n = from; n < from + count; n++) table.enqueueCreate({ pattern: pattern(n) });
        return codes(table);
      };
      await table.resize(1);
      expect(await add(0, 2)).toEqual([undefined, 'ENOSPC']);
      await table.resize(20);
      await add(1, 19);
      if (!hasFlow24()) return expectDpdkError(() => table.resize(30), 'ENOTSUP', /24\.03/);
      await table.resize(30);
      await add(20, 10);
      expect([table.size, nic(port).state().rules]).toEqual([30, 30]);
    });

    test('survives a change of its queue that the driver refuses', async () => {
      const [port, table] = await openTable([{ type: 'drop' }]);
      table.enqueueCreate({ pattern: pattern(1) });
      await table.push();
      await expectDpdkError(
        () => port.flows.configure({ counters: 2 ** 20 }),
        'ENOSPC',
        /65536 counters/,
      );
      await port.flows.configure({ queueSize: 65536 });
      await port.stop();
      await expect(port.start()).rejects.toMatchObject({ code: 'ENOTSUP' });
      await port.start();
      expect(pass(port, [to(1)])).toEqual([]);
    });
  });

  test("the encapsulation hash is the driver's, where DPDK can ask", async () => {
    const port = await open();
    const items = [
      { type: 'ipv4', spec: { src: '10.0.0.1', dst: '10.0.0.2' } },
      { type: 'udp', spec: { srcPort: 1000, dstPort: 2000 } },
    ];
    const hash = (field) => port.flows.calcEncapHash(items, field, HARDWARE);
    if (!hasFlow24()) return expectDpdkError(() => hash('udpSrcPort'), 'ENOTSUP', /24\.03/);
    const sum = 0xffff - checksum(Buffer.from('0a0000010a00000203e807d0', 'hex'));
    expect([await hash('udpSrcPort'), await hash('nvgreFlowId')]).toEqual([sum, sum & 0xff]);
  });

  describe('that files rules by packet type, as i40e', () => {
    const frames = [to(1, { protocol: 6 }), to(1, { protocol: 17 }), to(1, { protocol: 1 })];

    test.each([
      ['eth / ipv4 dst is 198.18.0.1', 'software', 0],
      ['eth dst is 02:00:00:00:00:fe', 'software', 0],
      ['eth / ipv4 dst is 198.18.0.1 / udp', 'hardware', 2],
      ['eth type is 0x88b5', 'hardware', 3],
    ])('auto puts %s in %s', async (items, engine, left) => {
      const port = await open('net_strict_i40e');
      const flow = await port.flows.create(`ingress pattern ${items} / end actions drop / end`);
      expect([flow.engine, pass(port, frames).length]).toEqual([engine, left]);
    });

    test("the engine 'hardware' gets the driver's reading, and then auto refuses", async () => {
      const port = await open('net_strict_i40e');
      await port.flows.create(rule(1, 'drop'), HARDWARE);
      expect(pass(port, frames)).toHaveLength(2);
      for (const call of ['validate', 'create'])
        await expectDpdkError(() => port.flows[call](rule(2, 'drop')), 'ENOTSUP', /no TCP, UDP/);
    });
  });

  describe('whose isolation changes only while it is stopped', () => {
    const UDP = 'ingress pattern eth / ipv4 / udp / end actions queue index 0 / end';
    const [udp, icmp, other] = [to(1), to(1, { protocol: 1 }), ethernet(0x88b5, Buffer.alloc(46))];
    const received = (port) => hex(pass(port, [udp, icmp, other]).map(({ frame }) => frame));

    async function openIsolated(device) {
      const port = await open(device);
      await port.stop();
      await port.flows.isolate(true);
      await port.start();
      await port.flows.create(UDP);
      expect(nic(port).state().isolated).toBe(true);
      return port;
    }

    test('rules stay in the driver when it will not let go', async () => {
      const port = await openIsolated('net_strict_i40e');
      await expectDpdkError(
        () => port.flows.create(SOFTWARE_ONLY),
        'EBUSY',
        /while the port is stopped/,
      );
      await expectDpdkError(() => port.flows.isolate(false), 'EBUSY', /while the port is stopped/);
      expect(port.flows.list().map(({ engine }) => engine)).toEqual(['hardware']);
      expect(received(port)).toEqual(hex([udp]));

      await port.stop();
      await port.flows.create(SOFTWARE_ONLY);
      await port.start();
      expect(received(port)).toEqual(hex([udp, icmp]));
    });

    test('a started port is isolated in software, unless that would rob the kernel', async () => {
      const [own, shared] = await dpdk.ports(['net_strict_i40e', 'net_strict_mlx5']);
      own.setPromiscuous(true);
      await own.flows.isolate(true);
      expect(received(own)).toEqual([]);
      await expectDpdkError(() => shared.flows.isolate(true), 'EBUSY', /while the port is stopped/);
      await shared.flows.create(SOFTWARE_ONLY);
      await expectDpdkError(
        () => shared.flows.isolate(true),
        'EBUSY',
        /leaves the kernel its traffic/,
      );
      expect(shared.flows.isolated).toBe(false);
    });

    test('a port that shares with the kernel never leaves isolation for a software rule', async () => {
      const port = await openIsolated('net_strict_mlx5');
      await port.stop();
      await expectDpdkError(() => port.flows.create(UDP), 'EBUSY', /leaves the kernel its traffic/);
      await port.start();
      expect([nic(port).state().isolated, received(port)]).toEqual([true, hex([udp])]);
    });
  });

  describe.each(['net_strict0', 'net_strict_mlx5'])('RSS on %s', (device) => {
    const frames = Array.from({ length: 40 }, (_, n) => to(n));

    function expectSpread(port, key, reta) {
      nic(port).inject(frames);
      const hash = (frame) => new Toeplitz(key).hash(frame.subarray(26, 38));
      for (let queue = 0; queue < 4; queue++) {
        const mine = frames.filter((frame) => reta[hash(frame) % reta.length] === queue);
        expect(hex(port.receive({ queue }))).toEqual(hex(mine));
      }
    }

    test('is read back, and a new key or table takes effect at once', async () => {
      const port = await open(device, { rxQueues: 4 });
      const first = port.rss();
      expectSpread(port, first.key, first.reta);
      const key = Buffer.from(Array.from({ length: 40 }, (_, n) => n * 91 + 3));
      port.setRss({ key });
      expect(port.rss()).toEqual({ ...first, key });
      expectSpread(port, key, first.reta);
      const reta = [3, 3, 1, 0, 2, 0, 0, 1];
      port.setRss({ reta });
      expectSpread(port, key, reta);
      await restart(port);
      expectSpread(port, key, reta);
    });
  });
});
