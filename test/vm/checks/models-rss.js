// RSS and flow rules in the drivers of QEMU's igb and vmxnet3. A virtio NIC is the other end.
const assert = require('node:assert/strict');
const { Toeplitz } = require('node-dpdk');
const { tcp, udp } = require('node-dpdk/testing');
const { check } = require('../support/check');
const { IGB, VMXNET3 } = require('../support/guest');
const { MODELS, openModel, spread } = require('../support/models');
const { frame, startAll } = require('../support/traffic');

const QUEUES = 4;
const KEY = Uint8Array.from({ length: 40 }, (_, n) => n * 37 + 11);

/** Flows of TCP and UDP over IPv4 and IPv6, each with its tuple. */
const flowsTo = (port) =>
  Array.from({ length: 64 }, (_, n) => {
    const [src, dst] =
      n & 1 ? [`2001:db8::${n}`, `2001:db8:1::${7 * n}`] : [`198.18.${n}.1`, `198.19.0.${n}`];
    const tuple = { src, dst, srcPort: 1024 + 97 * n, dstPort: 2000 + n };
    const build = n & 2 ? tcp : udp;
    return { tuple, frame: build({ ...tuple, dstMac: port.mac, payload: Buffer.alloc(20) }) };
  });

async function expectToeplitz(peer, port, { key, reta }, tupleOf = ({ tuple }) => tuple) {
  const toeplitz = new Toeplitz(key);
  const flows = flowsTo(port);
  const arrivals = await spread(
    peer,
    port,
    flows.map((flow) => flow.frame),
  );
  assert.deepEqual(
    arrivals.map(({ queue, rssHash }) => [queue, rssHash]),
    flows.map(tupleOf).map((tuple) => [toeplitz.queue(tuple, reta), toeplitz.hash(tuple)]),
  );
  assert.equal(new Set(arrivals.map(({ queue }) => queue)).size, new Set(reta).size);
}

check('igb spreads flows as Toeplitz says', MODELS, async () => {
  const { eal, port, peer } = await openModel(IGB);
  await startAll([port], { rxQueues: QUEUES });
  await expectToeplitz(peer, port, port.rss());

  const own = { key: KEY, reta: [3, 1, 1, 0, 2, 3, 0, 2] };
  port.setRss(own);
  await expectToeplitz(peer, port, own);
  await port.stop();
  await startAll([port]);
  await expectToeplitz(peer, port, own);

  port.setRss({ types: ['ipv4', 'ipv6'] });
  await expectToeplitz(peer, port, own, ({ tuple: { src, dst } }) => ({ src, dst }));
  await eal.close();
});

check('igb takes rules in its driver, and leaves the others to software', MODELS, async () => {
  const { eal, port, peer } = await openModel(IGB);
  await startAll([port], { rxQueues: QUEUES, rss: { key: KEY } });
  const before = port.rss();

  const standard = { key: Toeplitz.standardKey, reta: [1, 2] };
  const actions = [{ type: 'rss', queues: standard.reta, key: standard.key, types: before.types }];
  // The driver passes over the pattern of such a rule, so only software is trusted with it.
  const pattern = [{ type: 'eth' }, { type: 'ipv4' }, { type: 'icmp' }];
  const unmatched = await port.flows.create({ pattern, actions });
  assert.equal(unmatched.engine, 'software');
  await expectToeplitz(peer, port, before);
  await unmatched.destroy();

  const rss = await port.flows.create({ pattern, actions }, { engine: 'hardware' });
  await expectToeplitz(peer, port, standard);
  await rss.destroy();
  // The driver has turned the port's RSS off, until it starts again.
  assert.deepEqual(port.rss().types, []);
  await port.stop();
  await startAll([port]);
  await expectToeplitz(peer, port, before);

  // The driver programs these, but QEMU's model steers by none of them.
  const toQueue = (pattern) => `ingress pattern ${pattern} / end actions queue index 3 / end`;
  const byType = await port.flows.create(toQueue('eth type is 0x88b5'));
  const byTuple = await port.flows.create(
    `priority 1 ${toQueue('eth / ipv4 src is 198.18.0.1 proto is 17 / udp dst is 2000')}`,
  );
  assert.deepEqual([byType.engine, byTuple.engine], ['hardware', 'hardware']);

  // It has no marks, so all the rules move.
  const mark = 'ingress pattern eth / ipv4 / tcp / end actions mark id 7 / queue index 0 / end';
  await port.flows.create(mark);
  assert.deepEqual(
    port.flows.list().map(({ engine }) => engine),
    Array(3).fill('software'),
  );
  const flows = flowsTo(port);
  const frames = [frame({ src: peer.mac, dst: port.mac }), flows[0].frame, flows[2].frame];
  assert.deepEqual(
    (await spread(peer, port, frames)).map(({ queue, mark }) => [queue, mark]),
    [
      [3, undefined],
      [3, undefined],
      [0, 7],
    ],
  );
  await eal.close();
});

// QEMU's model has no RSS, and puts every frame in the first queue.
check(
  'vmxnet3 sends on several queues, and software spreads what it receives',
  MODELS,
  async () => {
    const { eal, port, peer } = await openModel(VMXNET3);
    await startAll([port], { rxQueues: QUEUES });
    for (let queue = 0; queue < QUEUES; queue++) {
      const sent = frame({ src: port.mac, dst: peer.mac, serial: queue });
      assert.equal((await spread(port, peer, [sent], { queue })).length, 1);
    }
    const reta = [0, 1, 2, 3];
    const actions = [
      { type: 'rss', queues: reta, key: KEY, types: ['ipv4Tcp', 'ipv4Udp', 'ipv6Tcp', 'ipv6Udp'] },
    ];
    assert.equal((await port.flows.create({ pattern: [], actions })).engine, 'software');
    await expectToeplitz(peer, port, { key: KEY, reta });
    await eal.close();
  },
);
