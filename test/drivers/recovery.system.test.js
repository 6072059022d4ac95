// Faults in a device, on the strict test driver.
const { once } = require('node:events');
const { nodes, Toeplitz } = require('node-dpdk');
const { useEal, until, expectDpdkError, receiveCount, totalDropped } = require('../support/eal');
const { hex, ipv4, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { describeStrict, nic } = require('../support/strict');
const { useShortWaits } = require('../support/waits');

const MAC = '02:00:00:00:00:fe';
const DROP = 'ingress pattern eth / ipv4 dst is 198.18.0.9 / end actions count / drop / end';
const MARK = 'ingress pattern eth / ipv4 dst is 198.18.0.8 / end actions mark id 8 / end';
const [dropped, marked] = [ipv4({ dst: '198.18.0.9' }), ipv4({ dst: '198.18.0.8' })];

function record(port) {
  const events = [];
  port.on('recovering', (by) => events.push(`recovering ${by}`));
  port.on('recovered', () => events.push('recovered'));
  port.on('recoveryFailed', ({ code }) => events.push(`failed ${code}`));
  port.on('removed', () => events.push('removed'));
  return events;
}

async function reset(port) {
  nic(port).raise('reset');
  await once(port, 'recovered');
}

function useWarnings() {
  let spy;
  beforeEach(() => (spy = jest.spyOn(process, 'emitWarning').mockImplementation(() => {})));
  afterEach(() => spy.mockRestore());
  return (code) => spy.mock.calls.filter(([, about]) => about.code === code).map(([text]) => text);
}

describeStrict('a fault in a device', () => {
  const dpdk = useEal();
  const shorten = useShortWaits();
  const warnings = useWarnings();

  async function open(device = 'net_strict0', options = {}) {
    const [port] = await dpdk.ports([device], options);
    port.setMac(MAC);
    return port;
  }

  describe('a reset', () => {
    test.each(['net_strict0', 'net_strict0,reset=0', 'net_strict0,keep=1', 'net_strict_mlx5'])(
      'brings %s back with its settings, rules and counters',
      async (device) => {
        const port = await open(device, { rxQueues: 2, mtu: 4000, rss: { reta: [0] } });
        const key = Buffer.alloc(40, 0x5b);
        port.setRss({ key, reta: [1] });
        port.setPromiscuous(true);
        const [counted] = await port.flows.createBulk([DROP, MARK], { engine: 'hardware' });
        nic(port).inject([dropped, marked]);
        expect(port.receive({ queue: 1 })).toHaveLength(1);
        const events = record(port);
        const links = [];
        port.on('link', ({ up }) => links.push(up));
        await counted.query();

        await reset(port);
        expect(events).toEqual(['recovering reset', 'recovered']);
        expect(nic(port).state()).toMatchObject({
          mac: MAC,
          promiscuous: true,
          mtu: 4000,
          starts: 2,
        });
        expect([port.started, port.recovering, port.mac]).toEqual([true, false, MAC]);
        nic(port).inject([dropped, marked]);
        const tuple = Buffer.concat([marked.subarray(26, 34), marked.subarray(34, 38)]);
        expect(port.receiveWithMetadata({ queue: 1 })).toMatchObject([
          { mark: 8, rssHash: new Toeplitz(key).hash(tuple) },
        ]);
        expect(await counted.query()).toMatchObject({ hits: 2 });
        expect(nic(port).state().rules).toBe(2);
        expect(port.stats().rxPackets).toBe(2);
        await until(() => links.length === 2);
        expect(links).toEqual([false, true]);
        port.resetStats();
        expect(port.stats().rxPackets).toBe(0);
      },
    );

    test('keeps isolation and template tables', async () => {
      const port = await open();
      await port.stop();
      await port.flows.isolate(true, { engine: 'hardware' });
      await port.flows.configure();
      await port.start();
      const table = await port.flows.createTable({
        capacity: 4,
        patterns: [[{ type: 'eth' }, { type: 'ipv4', mask: { dst: '255.255.255.255' } }]],
        actions: [[{ type: 'queue', index: 0 }]],
        engine: 'hardware',
      });
      table.enqueueCreate({
        pattern: [{ type: 'eth' }, { type: 'ipv4', spec: { dst: '198.18.0.8' } }],
      });
      await table.push();
      await reset(port);
      nic(port).inject([dropped, marked]);
      expect(hex(port.receive())).toEqual(hex([marked]));
      expect(nic(port).state()).toMatchObject({ isolated: true, tables: 1, rules: 1, resets: 1 });
    });

    test('reports a rule that the device no longer takes', async () => {
      const port = await open();
      const flow = await port.flows.create(DROP, { engine: 'hardware' });
      const lost = once(port.flows, 'lost');
      nic(port).fail('flow', 'ENOSPC', 100);
      await reset(port);
      expect(await lost).toMatchObject([{ flow, error: { code: 'ENOSPC' } }]);
      expect(flow.closed).toBe(true);
    });

    test.each(['backoff', 'interrupt'])('leaves a graph in %s mode running', async (idle) => {
      const [a, b] = await dpdk.ports(['net_strict0', 'net_strict1'], { rxInterrupts: true });
      a.setMac(MAC);
      const graph = dpdk.graph({
        rx: nodes.rx({ ports: [a], next: 'tx' }),
        tx: nodes.tx({ port: b }),
      });
      await graph.start({ idle });
      const frames = numbered(40);
      for (const port of [a, b, a, b, a]) {
        const asleep = graph.stats().lcores[0].idle.sleeps;
        await reset(port);
        if (idle === 'interrupt' && port === a)
          await until(() => graph.stats().lcores[0].idle.sleeps > asleep);
        nic(a).inject(frames);
        const sent = [];
        await until(() => sent.push(...nic(b).sent()) >= 40);
        expect(hex(sent)).toEqual(hex(frames));
      }
      expect(b.stats().txPackets).toBe(200);
    });

    test('under traffic, every packet is sent or counted, and none meets a stopped device', async () => {
      const [source, port] = await dpdk.ports(['net_null0', 'net_strict0,loop=1']);
      port.setPromiscuous(true);
      const graph = dpdk.graph({
        rx: nodes.rx({ ports: [source], next: 'tx' }),
        tx: nodes.tx({ port }),
        back: nodes.rx({ ports: [port], next: 'end' }),
        end: nodes.drop(),
      });
      await graph.start();
      for (let round = 0; round < 20; round++) {
        const before = port.stats().rxPackets;
        await until(() => port.stats().rxPackets > before);
        await reset(port);
      }
      await graph.stop();
      const { txPackets, txErrors } = port.stats();
      const refused = totalDropped(graph.stats()) - graph.stats().nodes.end.packets;
      expect(txPackets + txErrors + refused).toBe(source.stats().rxPackets);
    });

    test('counts the frames that waited in the Rx ring as missed', async () => {
      const port = await open();
      nic(port).inject(numbered(5));
      await reset(port);
      expect([port.receive(), port.stats().rxMissed]).toEqual([[], 5]);
    });

    test('of a stopped port leaves it stopped', async () => {
      const port = await open();
      await port.stop();
      await reset(port);
      expect(nic(port).state()).toMatchObject({ started: false, resets: 1, mac: MAC });
      await port.start();
      expect(port.link().up).toBe(true);
    });

    test('is tried again when the driver asks for that', async () => {
      const port = await open();
      const events = record(port);
      nic(port).fail('reset', 'EAGAIN', 2);
      await reset(port);
      expect(events).toEqual(['recovering reset', 'recovered']);
      expect(port.send(numbered(1))).toBe(1);
    });

    test('that is asked for again while the queues are set up is done again', async () => {
      const port = await open('net_strict0', { rxQueues: 8 });
      const device = nic(port);
      const events = record(port);
      for (let round = 0; round < 8 && !port.removed; round++) {
        const { resets } = device.state();
        device.raise('reset');
        await once(port, 'recovering');
        await new Promise(setImmediate);
        for (const end = Date.now() + 200; device.state().resets === resets && Date.now() < end;);
        device.raise('reset');
        await until(() => !port.recovering);
      }
      expect([port.removed, events.at(-1)]).toEqual([false, expect.stringMatching(/^recover/)]);
      expect(port.send(numbered(1))).toBe(1);
    });

    test.each(['before', 'after'])(
      'asked for just %s calls of flows keeps their order',
      async (when) => {
        const port = await open();
        const flow = await port.flows.create(DROP, { engine: 'hardware' });
        if (when === 'before') nic(port).raise('reset');
        const calls = [
          flow.query(),
          port.flows.create(MARK, { engine: 'hardware' }),
          port.flows.flush(),
        ];
        if (when === 'after') nic(port).raise('reset');
        expect(await Promise.all(calls)).toMatchObject([{ hits: 0 }, { closed: true }, undefined]);
        expect(nic(port).state()).toMatchObject({ rules: 0, resets: 1 });
      },
    );

    test('ends as soon as the device is removed', async () => {
      const port = await open();
      const events = record(port);
      nic(port).fail('reset', 'EAGAIN', 1000);
      nic(port).raise('reset');
      await once(port, 'recovering');
      nic(port).raise('removed');
      await once(port, 'removed');
      expect(events).toEqual(['recovering reset', 'failed ENODEV', 'removed']);
    });

    test('comes before a stop or close that follows the request at once', async () => {
      const port = await open();
      const device = nic(port);
      device.raise('reset');
      await port.stop();
      expect(device.state()).toMatchObject({ started: false, resets: 1 });
      await port.start();
      device.raise('reset');
      await port.close();
      expect(port.closed).toBe(true);
    });

    test("is asked for by ENA's watchdog, which needs its timer run", async () => {
      const port = await open('net_strict_ena');
      await reset(port);
      await reset(port);
      expect(nic(port).state().resets).toBe(2);
    });

    test.each([
      ['reset', 'EIO', 'EIO'],
      ['queue', 'ENOMEM', 'ENOMEM'],
      ['start', 'EIO', 'EIO'],
      ['reset', 'EAGAIN', 'ETIMEDOUT'],
    ])('that fails in %s with %s ends in removal', async (call, error, code) => {
      shorten('recovery', 150);
      const port = await open();
      const flow = await port.flows.create(DROP, { engine: 'hardware' });
      const graph = dpdk.graph({
        rx: nodes.rx({ ports: [port], next: 'tx' }),
        tx: nodes.tx({ port }),
      });
      await graph.start();
      const events = record(port);
      nic(port).fail(call, error, 1000);
      nic(port).raise('reset');
      await once(port, 'removed');
      expect(events).toEqual(['recovering reset', `failed ${code}`, 'removed']);
      expect([port.removed, port.recovering, port.link().up]).toEqual([true, false, false]);
      await expectDpdkError(() => port.setPromiscuous(true), 'ENODEV', /has failed/);
      await flow.destroy();
      await graph.stop();
      await port.stop();
      await expectDpdkError(() => port.start(), 'ENODEV', /removed/);
      await port.close();
      const [again] = await dpdk.eal.addDevice('net_strict0');
      await again.start();
      expect(again.send(numbered(1))).toBe(1);
    });
  });

  describe("a driver's own recovery", () => {
    test.each(['keep=0', 'keep=1'])(
      'makes no control call, and puts rules back with %s',
      async (keep) => {
        const port = await open(`net_strict0,${keep}`, { rss: {} });
        await port.flows.create(DROP, { engine: 'hardware' });
        port.send(numbered(3));
        const stats = port.stats();
        const events = record(port);
        nic(port).raise('recovering');
        expect(port.recovering).toBe(true);
        for (const call of [
          () => port.setMac(MAC),
          () => port.setPromiscuous(true),
          () => port.rss(),
          () => port.setRss({}),
          () => port.resetStats(),
        ]) {
          await expectDpdkError(call, 'EBUSY', /is recovering/);
        }
        expect([port.send(numbered(1)), port.receive(), port.link().up]).toEqual([0, [], false]);
        expect([port.stats(), port.xstats().tx_good_packets]).toEqual([stats, 3]);
        await until(() => events.length > 0);
        const created = port.flows.create(MARK, { engine: 'hardware' });

        nic(port).raise('recovered');
        // This one is in the ring before its rule is back.
        nic(port).inject([dropped]);
        await created;
        nic(port).inject([dropped, marked]);
        expect(hex(await receiveCount(port, 1))).toEqual(hex([marked]));
        expect(events).toEqual(['recovering driver', 'recovered']);
        expect(nic(port).state()).toMatchObject({ rules: 2, resets: 0, starts: 1 });
      },
    );

    test('holds a close back until it is over', async () => {
      const port = await open();
      nic(port).raise('recovering');
      const closing = port.close();
      await once(port, 'recovering');
      nic(port).raise('recovered');
      await closing;
    });

    test('that fails is a warning where nobody listens', async () => {
      const port = await open();
      nic(port).raise('recovering');
      nic(port).raise('recoveryFailed');
      await once(port, 'removed');
      await until(() => warnings('ERECOVERY').length > 0);
      expect(warnings('ERECOVERY')).toEqual([expect.stringMatching(/could not recover/)]);
    });

    test('that never ends leaves the device to its driver', async () => {
      const result = await inProcess(
        async ({ Eal }) => {
          const { loadStrict, nic: of, takeViolations } = require('./test/support/strict');
          require('./dist/support/waits').waits.recovery = 50;
          loadStrict();
          const eal = await Eal.init({ vdevs: ['net_strict0'] });
          const [port] = eal.ports;
          await port.start();
          let code;
          port.on('recoveryFailed', (error) => (code = error.code));
          of(port).raise('recovering');
          await port.close();
          await eal.close().catch(() => undefined);
          return [code, takeViolations()];
        },
        undefined,
        { stderr: /did not stop, so it keeps its device/ },
      );
      expect(result).toEqual(['ETIMEDOUT', []]);
    });
  });

  describe('a driver that refuses', () => {
    test('to stop leaves the port open, until it agrees', async () => {
      const [parent, child] = await dpdk.ports(['net_strict0', 'net_strict1,parent=net_strict0']);
      parent.setMac(MAC);
      await parent.flows.create(DROP, { engine: 'hardware' });
      for (const call of ['stop', 'close', 'start']) {
        await expectDpdkError(() => parent[call](), 'EBUSY', /refuses to stop.*representors/);
        expect([parent.closed, parent.started]).toEqual([false, false]);
      }
      await child.stop();
      await parent.start();
      nic(parent).inject([dropped, marked]);
      expect(hex(parent.receive())).toEqual(hex([marked]));
    });

    test("to stop before its representor is closed after it by the Eal's close", async () => {
      const [parent] = await dpdk.ports(['net_strict0', 'net_strict1,parent=net_strict0']);
      await dpdk.eal.close();
      expect(() => nic(parent).state()).toThrow(/no such device/);
    });

    test('to stop a device that has gone does not keep it open', async () => {
      const port = await open();
      nic(port).raise('removed');
      nic(port).fail('stop', 'EIO', 10);
      await once(port, 'removed');
      await port.close();
      expect(() => nic(port).state()).toThrow(/no such device/);
    });

    test('to close is a warning', async () => {
      const port = await open();
      nic(port).fail('close', 'EIO');
      await port.close();
      expect(warnings('ECLOSE')).toEqual([expect.stringMatching(/did not close it cleanly/)]);
    });
  });
});
