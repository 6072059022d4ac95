const { Mempool, nodes } = require('node-dpdk');
const { linkedPorts, runGraph, tcp, udp } = require('node-dpdk/testing');
const {
  expectDpdkError,
  expectMisuse,
  receiveCount,
  totalDropped,
  until,
  useEal,
} = require('../../support/eal');
const { hex, ipv4, numbered } = require('../../support/frames');
const { useScripts } = require('../../support/scripts');

const t = useEal();
const { save, simple, listen, through } = useScripts(t);
const twoLcores = () => ({ cpus: [t.eal.lcores[0].cpus, t.eal.lcores.at(-1).cpus] });
const passAll = () => simple('({ edges }) => () => edges.out');

test('a packet handler picks edges among native nodes, by its options', async () => {
  await t.init();
  const [port] = await linkedPorts();
  const filter = save(({ defineNode }) =>
    defineNode({
      edges: ['pass', 'block'],
      setup({ edges, options }) {
        return (packet) => (packet.udp?.dstPort === options.port ? edges.block : edges.pass);
      },
    }),
  );
  const graph = {
    rx: nodes.rx({ ports: [port], next: 'filter' }),
    filter: nodes.script(filter, { next: { block: 'blocked', pass: 'tx' }, options: { port: 53 } }),
    tx: nodes.tx({ port }),
    blocked: nodes.drop(),
  };
  const passing = [udp({ dstPort: 54 }), tcp({ dstPort: 53 }), ...numbered(1)];
  const blocked = [udp({ dstPort: 53 }), udp({ dstPort: 53, dst: '2001:db8::2', vlan: 7 })];
  const result = await runGraph(graph, [blocked[0], ...passing, blocked[1]]);
  expect(hex(result.sent.get(port))).toEqual(hex(passing));
  expect(result.nodes.blocked.packets).toBe(2);
});

test('a burst handler sees whole bursts, and sends all or each', async () => {
  const { out, messages, stats } = await through(
    ({ edges, post }) => ({
      burst(burst) {
        post(burst.length);
        if (burst.length === 32) burst.sendAll(edges.out);
        for (let i = burst.length - 1; i >= 0; i--) {
          const packet = burst.at(i);
          packet.setUint8(59, i);
          if (burst.length < 32) packet.send(edges.out);
        }
      },
    }),
    numbered(40),
  );
  expect([messages, stats.dropped]).toEqual([[32, 8], {}]);
  expect(out.map((frame) => [frame.readUInt32BE(14), frame[59]])).toEqual(
    numbered(40).map((_, n) => [n, n % 32]),
  );
});

test('a stream longer than a burst comes in several calls, in order', async () => {
  const [a, b, output] = await t.ports(['net_ring0', 'net_ring1', 'net_ring2']);
  const frames = numbered(500);
  a.send(frames.slice(0, 250));
  b.send(frames.slice(250));
  await t
    .graph({
      rx: nodes.rx({ ports: [a, b], burst: 256, next: 'script' }),
      script: nodes.script(passAll(), { next: 'tx' }),
      tx: nodes.tx({ port: output }),
    })
    .start();
  expect(hex(await receiveCount(output, 500))).toEqual(hex(frames));
});

test('a source makes packets, and those that it does not send are not counted', async () => {
  const [port] = await t.ports(['net_ring0']);
  const source = simple(({ edges, allocate }) => {
    let n = 0;
    return () => {
      if (n === 100) return;
      allocate(9);
      const packet = allocate(60);
      packet.setUint8(0, n++);
      packet.outputPort = 0;
      packet.send(edges.out);
    };
  });
  const graph = t.graph({
    make: nodes.script(source, { source: true, next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start();
  const frames = await receiveCount(port, 100);
  await graph.stop();
  expect(hex(frames)).toEqual(hex(frames.map((_, n) => Buffer.alloc(60).fill(n, 0, 1))));
  expect(graph.stats()).toMatchObject({ received: 100, forwarded: 100, dropped: {} });
});

test('copies go to several edges, each with bytes of its own', async () => {
  const [a, b] = await t.ports(['net_ring0', 'net_ring1']);
  const mirror = save(() => ({
    edges: ['on', 'aside'],
    setup:
      ({ edges }) =>
      (packet) => {
        const copy = packet.copy();
        copy.trim(20);
        copy.send(edges.aside);
        packet.setUint8(0, 0xaa);
        return edges.on;
      },
  }));
  const packets = numbered(70);
  const graph = t.graph({
    make: nodes.generator({ packets, count: 70, next: 'mirror' }),
    mirror: nodes.script(mirror, { next: { on: 'toA', aside: 'toB' } }),
    toA: nodes.tx({ port: a }),
    toB: nodes.tx({ port: b }),
  });
  await graph.start();
  await until(() => graph.stats().forwarded === 140);
  expect(hex(b.receive())).toEqual(hex(packets.map((frame) => frame.subarray(0, 40))));
  expect(hex(a.receive())).toEqual(hex(packets.map((frame) => frame.fill(0xaa, 0, 1))));
  expect(graph.stats().received).toBe(140);
});

test.each([
  ['4,096 a walk', undefined, 4096],
  ['what the pool has', 10, 10],
])('allocate gives %s, and then undefined', async (_, size, expected) => {
  await t.init();
  const greedy = simple(({ edges, allocate, post }) => {
    let turns = 0;
    return () => {
      let count = 0;
      for (let packet; turns < 2 && (packet = allocate(60)); count++) packet.send(edges.out);
      if (turns++ < 2) post(count);
    };
  });
  const { messages, dropped } = await runGraph({
    make: nodes.script(greedy, {
      source: true,
      next: 'more',
      pool: size && new Mempool({ capacity: size }),
    }),
    more: nodes.script(passAll(), { next: 'end' }),
    end: nodes.drop(),
  });
  expect(messages.map(({ data }) => data)).toEqual([expected, expected]);
  expect(dropped).toEqual({ end: 2 * expected });
});

test('resizing reaches the port, and stays within the mbuf', async () => {
  const [frame] = numbered(1);
  const { out, messages } = await through(
    ({ edges, post }) =>
      (packet) => {
        post([packet.headroom, packet.tailroom]);
        packet.trimStart(2);
        packet.trim(8);
        packet.prepend(4);
        packet.append(3);
        packet.setUint8(0, 9);
        for (const grow of [
          () => packet.prepend(packet.headroom + 1),
          () => packet.append(packet.tailroom + 1),
        ]) {
          try {
            grow();
          } catch (error) {
            post(error.message);
          }
        }
        return edges.out;
      },
    [frame],
  );
  expect(hex(out)).toEqual([`09000000${frame.toString('hex', 2, 52)}000000`]);
  expect(messages).toEqual([
    [128, 1988],
    expect.stringMatching(/from 0 to 126 \(the headroom\)/),
    expect.stringMatching(/from 0 to 1993 \(the tailroom\)/),
  ]);
});

test('a chain of mbufs is seen whole, and so are long copies and new packets', async () => {
  const frames = [...numbered(1, 9000), ...numbered(1, 700), ...numbered(1)];
  const { out, messages } = await through(
    ({ edges, post, allocate }) =>
      (packet) => {
        post(packet.toBuffer().toString('hex'));
        packet.copy().send(edges.out);
        const fresh = allocate(packet.length);
        fresh.write(packet.toBuffer());
        fresh.send(edges.out);
        return edges.out;
      },
    frames,
    { start: () => ({ mtu: 9000, pool: new Mempool({ capacity: 256, dataRoom: 512 }) }) },
  );
  expect(messages).toEqual(hex(frames));
  expect(hex(out)).toEqual(hex([...frames, ...frames.flatMap((frame) => [frame, frame])]));
});

test('ports, fields and flags travel with the packet from node to node', async () => {
  const [, input, output] = await t.ports(['net_null0,no-rx=1', 'net_ring0', 'net_ring1']);
  const routes = t.routes();
  routes.add('0.0.0.0/0', { port: t.eal.port(0), mac: '02:00:00:00:00:01' });
  const mark = simple(({ edges, field, flag }) => {
    const [small, large, odd] = [field('test_small', 2), field('test_large', 8), flag('test_odd')];
    return (packet) => {
      small.set(packet, packet.ipv4.id);
      large.set(packet, 2n ** 63n + BigInt(packet.outputPort));
      if (packet.ipv4.id & 1) odd.set(packet, true);
      return edges.out;
    };
  });
  const read = simple(({ edges, field, flag, post }) => {
    const fields = [field('test_small', 2), field('test_large', 8), flag('test_odd')];
    return (packet) => {
      const copy = packet.copy();
      post(
        [
          copy.inputPort,
          copy.outputPort,
          copy.rssHash,
          ...fields.map((each) => each.get(copy)),
        ].join(),
      );
      packet.outputPort = 2;
      return edges.out;
    };
  });
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'mark' }),
    mark: nodes.script(mark, { next: 'route' }),
    route: nodes.route(routes, { next: 'read' }),
    read: nodes.script(read, { next: 'tx' }),
    tx: nodes.tx(),
  });
  const { messages } = listen(graph);
  await graph.start();
  input.send([ipv4({ id: 65535 }), ipv4({ id: 2 })]);
  await receiveCount(output, 2);
  await graph.stop();
  expect(messages).toEqual([`1,0,,65535,${2n ** 63n + 1n},true`, `1,0,,2,${2n ** 63n + 1n},false`]);

  const clash = simple(({ field }) => field('test_small', 4));
  await graph.start();
  await expectDpdkError(
    () => graph.update({ mark: nodes.script(clash, { next: 'route' }) }),
    'EEXIST',
    /node 'mark': .*another size/,
  );
});

test('each lcore has its own state, counters, messages and teardown', async () => {
  await t.init();
  const counting = save(() => ({
    edges: ['out'],
    counters: ['packets', 'bytes', 'never'],
    options: ({ label = 'lcore' }) => ({ label }),
    async setup({ edges, counters, lcore, lcoreCount, options, post }) {
      let seen = 0;
      setInterval(() => undefined, 1000);
      return {
        packet(packet) {
          seen++;
          counters.packets.add();
          counters.bytes.add(packet.length);
          return edges.out;
        },
        message: (data) => post(`${data.get('say')} ${lcore}/${lcoreCount}`),
        async teardown() {
          await new Promise((done) => setTimeout(done, 20));
          post(`${options.label} ${lcore} saw ${seen}`);
        },
      };
    },
  }));
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1), count: 101, next: 'count' }),
    count: nodes.script(counting, { next: 'end' }),
    end: nodes.drop(),
  });
  const events = [];
  graph.on('message', (event) => events.push(event));
  await expectDpdkError(() => graph.post('count', 1), 'ESRCH', /not running/);
  await graph.start(twoLcores());
  await until(() => graph.stats().received === 101);
  expect(graph.stats().nodes.count.counters).toEqual({ packets: 101, bytes: 6060, never: 0 });
  expect(graph.stats().lcores[1].nodes.count.counters.packets).toBe(50);

  graph.post('count', new Map([['say', 'one']]), { lcore: 1 });
  await until(() => events.length === 1);
  expect(events.splice(0)).toEqual([{ node: 'count', lcore: 1, data: 'one 1/2' }]);
  graph.post('count', new Map([['say', 'all']]));
  await expectMisuse(() => graph.post('end', 1), /name of a script node/);
  await expectMisuse(() => graph.post('count', () => 1), /data must be plain data/);
  await expectMisuse(
    () => graph.post('count', 1, { lcore: 2 }),
    /lcore must be an integer from 0 to 1/,
  );
  await graph.stop();
  expect(events.map(({ data }) => data).sort()).toEqual([
    'all 0/2',
    'all 1/2',
    'lcore 0 saw 51',
    'lcore 1 saw 50',
  ]);
});

test('messages are refused once 10,000 wait, in either direction', async () => {
  await t.init();
  const gate = new Int32Array(new SharedArrayBuffer(8));
  const flood = simple(({ post, options: gate }) => ({
    poll() {},
    message(first) {
      if (!first) return;
      let sent = 0;
      while (post(sent)) sent++;
      Atomics.store(gate, 0, sent);
      Atomics.notify(gate, 0);
      Atomics.wait(gate, 1, 0, 20_000);
    },
  }));
  const graph = t.graph({
    make: nodes.script(flood, { source: true, next: 'end', options: gate }),
    end: nodes.drop(),
  });
  await graph.start({ stallTimeout: 30_000 });
  graph.post('make', true);
  Atomics.wait(gate, 0, 0, 20_000);
  let sent = 0;
  while (sent < 20_000 && graph.post('make', false)) sent++;
  Atomics.store(gate, 1, 1);
  Atomics.notify(gate, 1);
  expect([gate[0], sent]).toEqual([10_000, 10_000]);
});

test('walks are timed on request', async () => {
  await t.init();
  const slow = simple(({ edges }) => () => {
    for (const end = performance.now() + 0.5; performance.now() < end;);
    return edges.out;
  });
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1), count: 100, burst: 2, next: 'slow' }),
    slow: nodes.script(slow, { next: 'end' }),
    end: nodes.drop(),
  });
  await graph.start({ timeWalks: true });
  await until(() => graph.stats().received === 100);
  await graph.stop();
  const { median, p99, max } = graph.stats().lcores[0].walkMicros;
  expect([990 <= median, median <= p99, p99 <= max, totalDropped(graph.stats())]).toEqual([
    true,
    true,
    true,
    100,
  ]);
});
