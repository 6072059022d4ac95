// test/mbuf and test/eal run out of mbufs in send(), and of memory for pools, rings and tables.
const { Mempool, PacketRing, nodes } = require('node-dpdk');
const { useEal, until, expectDpdkError } = require('../support/eal');

const t = useEal();
const packets = [{ src: '192.0.2.1', dst: '192.0.2.2' }];

describe('out of mbufs', () => {
  test('a generator waits for them, and loses none of its count', async () => {
    await t.init();
    const pool = new Mempool({ capacity: 64, cacheSize: 0 });
    const ring = t.track(new PacketRing({ capacity: 1000 }));
    const make = nodes.generator({ packets, count: 500, pool, next: 'end' });
    await t.graph({ make, end: nodes.enqueue(ring) }).start();
    await until(() => pool.available === 0);
    let taken = 0;
    await until(() => (taken += ring.receive().length) === 500);
  });

  test('a port receives again once they are back', async () => {
    const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
    const pool = new Mempool({ capacity: 64, cacheSize: 0 });
    await port.start({ pool });
    const ring = t.track(new PacketRing({ capacity: 1000 }));
    await t
      .graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.enqueue(ring) })
      .start();
    await until(() => ring.count === 64);
    await expectDpdkError(() => port.send([Buffer.alloc(60)]), 'ENOBUFS', /no free mbuf/);
    let taken = 0;
    await until(() => (taken += ring.receive().length) > 500);
  });
});
