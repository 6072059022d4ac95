const { Mempool, PacketRing, nodes } = require('node-dpdk');
const { useEal, until, receiveCount, expectDpdkError, expectMisuse } = require('../support/eal');
const { numbered, hex } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { useWorkers } = require('../support/threads');

const t = useEal();
const inWorker = useWorkers();
const { simple, listen } = useScripts(t);
const newRing = (options) => t.track(new PacketRing({ capacity: 1024, ...options }));
const twoLcores = () => ({ cpus: [t.eal.lcores[0].cpus, t.eal.lcores.at(-1).cpus] });
const generator = (options) => nodes.generator({ packets: numbered(1), next: 'in', ...options });

test.each(['single', 'multi', 'rts', 'hts'])(
  'a %s ring joins two lcores into a pipeline, in order',
  async (mode) => {
    const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
    const ring = newRing({ producer: mode, consumer: mode });
    const graph = t.graph({
      rx: nodes.rx({ ports: [input], next: 'in' }),
      in: nodes.enqueue(ring),
      out: nodes.dequeue(ring, { next: 'tx' }),
      tx: nodes.tx({ port: output }),
    });
    await graph.start(twoLcores());
    const frames = numbered(500);
    input.send(frames);
    expect(hex(await receiveCount(output, 500))).toEqual(hex(frames));
    await graph.stop();
    const { lcores, ...totals } = graph.stats();
    expect(lcores.map(({ nodes: { rx, tx } }) => [rx.packets, tx.packets])).toEqual([
      [500, 0],
      [0, 500],
    ]);
    expect(totals).toMatchObject({ received: 1000, forwarded: 1000, dropped: {} });
  },
);

test('a full ring drops and counts, and frees what it holds when it is closed', async () => {
  await t.init();
  const pool = new Mempool({ capacity: 1024 });
  const ring = newRing({ capacity: 100 });
  const graph = t.graph({ traffic: generator({ count: 5000, pool }), in: nodes.enqueue(ring) });
  await graph.start();
  await until(() => graph.stats().received === 5000);
  await graph.stop();
  expect(graph.stats()).toMatchObject({ forwarded: 100, dropped: { ringFull: 4900 } });
  expect([ring.count, ring.dropped, pool.inUse]).toEqual([100, 4900, 100]);
  ring.close();
  expect(pool.inUse).toBe(0);
});

test('packets outlive their graph, their port and their pool', async () => {
  const [input] = await t.ports(['net_ring0']);
  const ring = newRing();
  const graph = t.graph({ rx: nodes.rx({ ports: [input], next: 'in' }), in: nodes.enqueue(ring) });
  await graph.start();
  input.send(numbered(10));
  await until(() => ring.count === 10);
  await graph.close();
  await input.close();
  for (const pool of t.eal.pools) pool.close();
  expect(hex(ring.receive({ max: 4 }))).toEqual(hex(numbered(4)));
});

test('frames of any length go from a worker through an lcore, and wake the main thread', async () => {
  await t.init();
  const [there, back] = [newRing(), newRing()];
  const graph = t.graph({ out: nodes.dequeue(there, { next: 'in' }), in: nodes.enqueue(back) });
  await graph.start();
  const frames = [60, 2048, 2049, 65535].flatMap((length) => numbered(3, length));
  const sent = inWorker(
    ({ PacketRing }, { there, frames }) => PacketRing.from(there).send(frames),
    { there, frames },
  );
  const received = [];
  for await (const frame of back) if (received.push(frame) === frames.length) break;
  expect([await sent.done, hex(received)]).toEqual([12, hex(frames)]);
});

test('send takes what fits, and refuses a list with a wrong frame whole', async () => {
  await t.init();
  const ring = newRing({ capacity: 3 });
  await expectMisuse(
    () => ring.send([Buffer.alloc(60), Buffer.alloc(13)]),
    /length of frames\[1\]/,
  );
  await expectMisuse(() => ring.send([Buffer.alloc(65536)]), /length of frames\[0\]/);
  await expectMisuse(() => ring.send(Buffer.alloc(60)), /frames must be an array/);
  expect([ring.count, ring.send(numbered(5)), ring.dropped]).toEqual([0, 3, 0]);
  expect(hex(ring.receive())).toEqual(hex(numbered(3)));
});

test('a script in another graph sees the port that a packet came in on', async () => {
  const [, input] = await t.ports(['net_ring0', 'net_ring1']);
  const ring = newRing();
  const first = t.graph({ rx: nodes.rx({ ports: [input], next: 'in' }), in: nodes.enqueue(ring) });
  const second = t.graph({
    out: nodes.dequeue(ring, { next: 'look' }),
    look: nodes.script(
      simple(
        ({ edges, post }) =>
          (packet) => (post(packet.inputPort), edges.out),
      ),
      { next: 'drop' },
    ),
    drop: nodes.drop(),
  });
  const { messages } = listen(second);
  ring.send(numbered(1));
  await first.start();
  await second.start();
  input.send(numbered(1));
  await until(() => messages.length === 2);
  expect(messages).toEqual([undefined, input.id]);
});

test('a single side is refused to a second lcore or thread, and is free again after a stop', async () => {
  await t.init();
  const ring = newRing({ producer: 'single', consumer: 'single' });
  const producing = t.graph({ traffic: generator({ count: 2 }), in: nodes.enqueue(ring) });
  await expectDpdkError(
    () => producing.start(twoLcores()),
    'EBUSY',
    /single producer, which is graph node "in" on lcore 0/,
  );
  await producing.start();
  await expectDpdkError(() => ring.send(numbered(1)), 'EBUSY', /single producer/);
  await producing.stop();
  expect(ring.send(numbered(1))).toBe(1);

  ring.receive();
  const consuming = t.graph({ out: nodes.dequeue(ring, { next: 'drop' }), drop: nodes.drop() });
  await expectDpdkError(
    () => consuming.start(),
    'EBUSY',
    /single consumer, which is the main thread/,
  );
});

test('an update moves a single consumer between lcores under traffic, though the ring is closed here', async () => {
  await t.init();
  const ring = newRing({ consumer: 'single' });
  const dequeues = [0, 1].map((lcore) => nodes.dequeue(ring, { lcores: [lcore], next: 'drop' }));
  const graph = t.graph({
    traffic: generator(),
    in: nodes.enqueue(ring),
    out: dequeues[0],
    drop: nodes.drop(),
  });
  await graph.start(twoLcores());
  const watcher = t.track(PacketRing.from(ring));
  ring.close();
  for (let round = 1; round <= 10; round++) {
    await graph.update({ out: dequeues[round % 2] });
    const taken = () => graph.stats().lcores[round % 2].nodes.out.packets;
    const before = taken();
    await until(() => taken() > before);
  }
  await graph.stop();
  const { forwarded, nodes: counted } = graph.stats();
  expect(counted.out.packets + watcher.count).toBe(forwarded);
});

test('wrong rings and lcores are named', async () => {
  await t.init();
  const ring = newRing();
  await expectMisuse(() => nodes.enqueue({}), /ring must be a PacketRing/);
  await expectMisuse(() => nodes.dequeue(ring, { next: 'x', lcores: [] }), /lcores/);
  const graph = (lcores) =>
    t.graph({ out: nodes.dequeue(ring, { next: 'drop', lcores }), drop: nodes.drop() });
  await expectMisuse(() => graph([1]).start(), /lcores\[0\] must be 0 \(an index into cpus\)/);
  ring.close();
  await expectDpdkError(() => graph([0]).start(), 'EBADF', /ring of graph node "out" is closed/);
});
