const { nodes } = require('node-dpdk');
const {
  expectDpdkError,
  expectMisuse,
  receiveCount,
  totalDropped,
  until,
  useEal,
} = require('../support/eal');
const { numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { file, save, simple, listen } = useScripts(t);

/** Writes its option, and how many packets it has seen, into each. */
const stamper = () =>
  save(() => ({
    edges: ['out'],
    counters: ['stamped'],
    setup({ edges, options, counters, post }) {
      let seen = 0;
      return {
        packet(packet) {
          packet.setUint16(0, options * 256 + ++seen);
          counters.stamped.add();
          return edges.out;
        },
        teardown: () => post(`${options} ended`),
      };
    },
  }));

async function startStamping() {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const module = stamper();
  const stamp = (mark, next = 'tx') => nodes.script(module, { next, options: mark });
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'stamp' }),
    stamp: stamp(1),
    tx: nodes.tx({ port: output }),
  });
  const events = listen(graph);
  await graph.start();
  const probe = async () => {
    input.send(numbered(1));
    return [...(await receiveCount(output, 1))[0].subarray(0, 2)];
  };
  return { graph, input, output, stamp, probe, ...events };
}

test('replaces a node, tears the old one down, and goes on counting', async () => {
  const { graph, stamp, probe, messages } = await startStamping();
  expect([await probe(), await probe()]).toEqual([
    [1, 1],
    [1, 2],
  ]);
  await graph.update({ stamp: stamp(2) });
  expect([await probe(), messages]).toEqual([[2, 1], ['1 ended']]);
  await graph.stop();
  expect(graph.stats()).toMatchObject({
    received: 3,
    forwarded: 3,
    nodes: { stamp: { counters: { stamped: 3 } } },
  });
  await graph.start();
  expect(await probe()).toEqual([2, 1]);
});

test('a node that is left alone keeps its state while others come and go', async () => {
  const { graph, input, output, probe, messages } = await startStamping();
  await probe();
  await graph.update({ tx: nodes.switch({ next: { default: 'away' } }), away: nodes.drop() });
  input.send(numbered(1));
  await until(() => graph.stats().dropped.away === 1);
  expect(output.send([])).toBe(0);

  await graph.update({ tx: nodes.tx({ port: output }) });
  expect([await probe(), messages]).toEqual([[1, 3], []]);
  await graph.stop();
  const stats = graph.stats();
  expect([Object.keys(stats.nodes), stats.dropped, stats.nodes.stamp.counters]).toEqual([
    ['rx', 'stamp', 'tx'],
    { away: 1 },
    { stamped: 3 },
  ]);
  expect(graph.toDot()).not.toContain('away');
});

test('a source can be added and removed, and a generator carries on where it was', async () => {
  const { graph, input, output } = await startStamping();
  const make = nodes.generator({ packets: numbered(200), count: 200, rate: 1000, next: 'tx' });
  await graph.update({ rx: null, make });
  expect(input.receive()).toEqual([]);
  while (graph.stats().received < 200) await graph.update({ tx: nodes.tx({ port: output }) });
  await graph.update({ make });
  await graph.stop();
  expect(output.receive().map((frame) => frame.readUInt32BE(14))).toEqual([...Array(200).keys()]);
});

test('an update that fails leaves the old graph running, with its state', async () => {
  const { graph, input, stamp, probe, messages } = await startStamping();
  const [idle] = await t.eal.addDevice('net_null0');
  const script = (module) => nodes.script(module, { next: 'tx' });
  await probe();

  await expectMisuse(() => graph.update({ stamp: stamp(2, 'nowhere') }), /unknown node 'nowhere'/);
  await expectMisuse(() => graph.update({ tx: stamp(2, 'stamp') }), /cycle/);
  await expectMisuse(() => graph.update({ extra: nodes.drop() }), /unreachable/);
  await expectMisuse(() => graph.update({ tx: null }), /unknown node 'tx'/);
  await expectMisuse(() => graph.update({ nonesuch: null }), /no node 'nonesuch' to remove/);
  await expectDpdkError(
    () => graph.update({ tx: nodes.tx({ port: idle }) }),
    'ENETDOWN',
    /not started/,
  );
  await expectDpdkError(
    () => graph.update({ rx2: nodes.rx({ ports: [input], next: 'tx' }) }),
    'EBUSY',
    /Rx queue 0/,
  );
  await expectDpdkError(
    () => graph.update({ stamp: script(file('missing.js')) }),
    'ENOENT',
    /missing.js/,
  );
  await expect(graph.update({ stamp: script(file('bad.js', '{')) })).rejects.toThrow(
    /node 'stamp'/,
  );
  await expect(graph.update({ stamp: script(simple('() => { for (;;); }')) })).rejects.toThrow(
    /timed out/,
  );
  // The first of these two loads, and is torn down again.
  await expect(
    graph.update({ stamp: stamp(3, 'then'), then: script(simple(() => null.oops)) }),
  ).rejects.toThrow(/node 'then': .*oops/);

  expect([await probe(), messages, graph.running]).toEqual([[1, 2], ['3 ended'], true]);
});

test('an update of a stopped graph takes effect at its next start', async () => {
  const { graph, stamp, probe } = await startStamping();
  await Promise.all([graph.stop(), graph.update({ stamp: stamp(7) }), graph.start()]);
  expect(await probe()).toEqual([7, 1]);
});

test('a queue can pass between lcores under traffic, in order', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1'], { txQueues: 2, rxQueues: 2 });
  const next = new Int32Array(new SharedArrayBuffer(8));
  // Both lcores check the numbers against one shared count.
  const checker = simple(({ edges, options: next }) => (packet) => {
    if (packet.getUint32(14) !== Atomics.add(next, 0, 1) % 500) Atomics.add(next, 1, 1);
    return edges.out;
  });
  const rxOn = (lcore) =>
    nodes.rx({ queues: [{ port: input, queue: 0, lcore }], burst: 1, next: 'check' });
  const graph = t.graph({
    rx: rxOn(0),
    check: nodes.script(checker, { next: 'end', options: next }),
    end: nodes.drop(),
  });
  await graph.start({ cpus: [t.eal.lcores[0].cpus, t.eal.lcores.at(-1).cpus] });
  const frames = numbered(500);
  let sent = 0;
  for (let round = 1; round <= 40; round++) {
    let done = false;
    const updating = graph.update({ rx: rxOn(round % 2) }).then(() => (done = true));
    while (!done) {
      sent += input.send(frames.slice(sent % 500));
      await new Promise(setImmediate);
    }
    await updating;
  }
  await until(() => graph.stats().received === sent);
  expect([...next, totalDropped(graph.stats()), output.stats().txPackets]).toEqual([
    sent,
    0,
    sent,
    0,
  ]);
  expect(graph.stats().lcores.every((lcore) => lcore.received > 0)).toBe(true);
});
