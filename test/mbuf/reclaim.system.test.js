// Drivers that keep sent mbufs: virtio_user, whose peer is a vhost port, and the strict test driver.
const { Mempool, nodes } = require('node-dpdk');
const { totalDropped, until, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { describeStrict, nic } = require('../support/strict');
const { without } = require('../workarounds/support');
const { dealTo, generate } = require('./fan-out');

const t = useEal();
const scripts = useScripts(t);

describe('virtio_user', () => {
  let serial = 0;
  async function pair(args) {
    const [n, path] = [serial, scripts.file(`socket${serial++}`)];
    const [host] = await t.eal.addDevice(`net_vhost${n},iface=${path}`);
    await host.start();
    const [guest] = await t.eal.addDevice(`net_virtio_user${n},path=${path},${args}`);
    await guest.start();
    await until(() => host.link().up);
    t.track(guest);
    return { host, guest };
  }

  describe.each(['in_order=0', 'in_order=1', 'packed_vq=1,in_order=0', 'packed_vq=1,vectorized=1'])(
    'with %s',
    (args) => {
      test.each(['backoff', 'interrupt'])(
        'gives mbufs back to an idle graph (%s)',
        async (idle) => {
          await t.init();
          const { host, guest } = await pair(args);
          const pool = new Mempool({ capacity: 1024 });
          const graph = t.graph({ make: generate(100, { pool }), deal: nodes.tx({ port: guest }) });
          await graph.start({ idle });
          await until(() => graph.stats().forwarded === 100);
          expect(pool.inUse).toBe(100);
          expect(host.receive()).toEqual(Array(100).fill(numbered(1)[0]));
          await until(() => pool.inUse === 0);
          expect([host.receive(), guest.stats().txPackets]).toEqual([[], 100]);
        },
      );
    },
  );

  test('gives back what send() took', async () => {
    await t.init();
    const { host, guest } = await pair('queue_size=256');
    const { pool } = guest.config;
    const before = pool.inUse;
    expect(guest.send(numbered(50))).toBe(50);
    expect(host.receive()).toHaveLength(50);
    await until(() => pool.inUse === before);
  });

  test('virtio-cleanup: without it, the mbufs come back when the port closes', async () => {
    const main = async ({ Eal }, path) => {
      const eal = await Eal.init({ vdevs: [`net_vhost0,iface=${path}`] });
      const [host] = eal.ports;
      await host.start();
      const [guest] = await eal.addDevice(`net_virtio_user0,path=${path}`);
      await guest.start();
      await require('./test/support/eal').until(() => host.link().up);
      const { pool } = guest.config;
      const before = pool.inUse;
      guest.send(Array(50).fill(Buffer.alloc(60)));
      host.receive();
      await require('node:timers/promises').setTimeout(100);
      const held = pool.inUse - before;

      await guest.close();
      const freed = pool.closed;
      await eal.close();
      return { held, freed };
    };
    const seen = await without('virtio-cleanup', main, scripts.file('plain'), {
      stderr: /^$|unchecked/,
    });
    expect(seen).toEqual({ held: 50, freed: true });
  });
});

describeStrict('the strict driver', () => {
  const devices = (count, args = '') =>
    Array.from({ length: count }, (_, n) => `net_strict${n}${args}`);

  test('with large rings and no way to ask for mbufs, forwarding goes on', async () => {
    const ports = await t.ports(devices(4), { txDescriptors: 4096 });
    const graph = t.graph({ make: generate(40_000), ...dealTo(scripts, ports) });
    await graph.start();
    await until(() => graph.stats().received === 40_000);
    expect(totalDropped(graph.stats())).toBe(0);
    const pool = t.eal.pools.find(({ name }) => name === 'make');
    await graph.stop();
    expect(pool.inUse).toBe(ports.reduce((sum, port) => sum + nic(port).state().txHeld, 0));
    expect(pool.inUse).toBeGreaterThan(15_000);
  });

  test('an idle queue is cleaned up, so that even a small pool keeps going', async () => {
    const ports = await t.ports(devices(3, ',cleanup=1'));
    const pool = new Mempool({ capacity: 600 });
    const graph = t.graph({ make: generate(6000, { pool }), ...dealTo(scripts, ports) });
    await graph.start();
    await until(() => graph.stats().forwarded === 6000 && pool.inUse === 0);
    expect(ports.map((port) => nic(port).state().txHeld)).toEqual([0, 0, 0]);
  });

  test('so is one that a graph has just left', async () => {
    const [port] = await t.ports(devices(1, ',cleanup=1'));
    const graph = t.graph({
      make: generate(undefined, { rate: 50_000 }),
      deal: nodes.tx({ port }),
    });
    await graph.start();
    await until(() => graph.stats().forwarded > 100);
    await graph.stop();
    await until(() => nic(port).state().txHeld === 0);
  });
});
