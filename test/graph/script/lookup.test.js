const { Hash, Loop, Packet, PacketRing, fiveTuple, nodes } = require('node-dpdk');
const { samples } = require('../../packet/samples');
const { useEal, until, expectMisuse } = require('../../support/eal');
const { address, ip, numbered } = require('../../support/frames');
const { seeded } = require('../../support/random');
const { useScripts } = require('../../support/scripts');

const t = useEal();
const { save, simple, listen } = useScripts(t);

const V4 = { src: '10.0.0.1', dst: '10.0.0.2', srcPort: 0x0102, dstPort: 0x0304, protocol: 17 };
const V6 = { ...V4, src: '2001:db8::1', dst: '2001:db8::2', protocol: 6 };
const frameOf = (flow, more) =>
  ip({ ...flow, payload: Buffer.from([1, 2, 3, 4, ...Array(16).fill(0x50)]), ...more });

/** Runs the frames through a burst handler, and returns all that it posts. */
async function posted(setup, options, frames) {
  const ring = t.track(new PacketRing({ capacity: 8192 }));
  const graph = t.graph({
    source: nodes.dequeue(ring, { burst: 256, next: 'script' }),
    script: nodes.script(simple(setup), { next: 'drop', options }),
    drop: nodes.drop(),
  });
  const { messages, faults } = listen(graph);
  await graph.start();
  for (let sent = 0; sent < frames.length; await until(() => graph.stats().received === sent)) {
    sent += ring.send(frames.slice(sent));
  }
  await graph.stop();
  expect(faults).toEqual([]);
  return structuredClone(messages).flat();
}

test('a key is the addresses, the ports, the protocol and zeros', async () => {
  const mapped = (text) => `${'00'.repeat(10)}ffff${address(text).toString('hex')}`;
  const v6 = Buffer.concat([V6.src, V6.dst].map(address)).toString('hex');
  for (const [flow, size, expected] of [
    [V4, 13, '0a0000010a0000020102030411'],
    [V4, 16, '0a0000010a0000020102030411000000'],
    [V4, 37, `${mapped(V4.src)}${mapped(V4.dst)}0102030411`],
    [V6, 40, `${v6}0102030406000000`],
    [{ src: V4.src, dst: V4.dst, protocol: 1 }, 13, '0a0000010a0000020000000001'],
  ]) {
    const key = Buffer.alloc(size, 0xee);
    expect(Packet.from(frameOf(flow, { vlans: [7] })).fiveTuple(key)).toBe(true);
    expect([key.toString('hex'), fiveTuple(flow, size).toString('hex')]).toEqual([
      expected,
      expected,
    ]);
  }
  const key = Buffer.alloc(16, 0xee);
  expect([frameOf(V6), numbered(1)[0]].map((frame) => Packet.from(frame).fiveTuple(key))).toEqual([
    false,
    false,
  ]);
  expect(key).toEqual(Buffer.alloc(16, 0xee));
  await expectMisuse(() => fiveTuple(V6), /keySize must be 37 or 40 for IPv6/);
  await expectMisuse(
    () => Packet.from(frameOf(V4)).fiveTuple(Buffer.alloc(12)),
    /length of key must be one of 13, 16/,
  );
});

test('all the fragments of a datagram have one key, without ports', () => {
  const fragments = Object.entries(samples(seeded(1))).filter(([name]) =>
    /(first|later) .*fragment/.test(name),
  );
  const tails = fragments.map(([, frame]) => {
    const key = Buffer.alloc(37);
    Packet.from(frame).fiveTuple(key);
    return key.toString('hex', 32);
  });
  expect(tails).toEqual(Array(4).fill('0000000011'));
});

test.each([16, 37])(
  'a burst makes the same %i-byte keys as its packets, cut and damaged too',
  async (keySize) => {
    await t.init();
    const random = seeded(keySize);
    const frames = Object.values(samples(random)).flatMap((frame) => [
      ...Array.from({ length: Math.min(frame.length, 110) - 13 }, (_, n) =>
        frame.subarray(0, 14 + n),
      ),
      ...Array.from({ length: 60 }, () => {
        const damaged = Buffer.from(frame);
        damaged[12 + random.below(Math.min(frame.length, 70) - 12)] = random.pick([
          0,
          1,
          6,
          43,
          44,
          51,
          60,
          random.below(256),
        ]);
        return damaged;
      }),
    ]);
    const keys = await posted(
      ({ edges, options: { table }, post }) => ({
        burst(burst) {
          const all = Buffer.alloc(burst.length * table.keySize, 0xee);
          burst.lookup(table, undefined, { keys: all });
          post(all.toString('hex').match(new RegExp(`.{${2 * table.keySize}}`, 'g')));
          burst.sendAll(edges.out);
        },
      }),
      { table: new Hash({ capacity: 8, keySize }) },
      frames,
    );
    const key = Buffer.alloc(keySize);
    expect([...keys]).toEqual(
      frames.map((frame) => (Packet.from(frame).fiveTuple(key.fill(0)), key.toString('hex'))),
    );
  },
);

test('one call gives the values and positions of a burst, as edited', async () => {
  await t.init();
  const table = new Hash({ capacity: 8, keySize: 40 });
  const [v4, v6] = [table.add(fiveTuple(V4, 40), 44), table.add(fiveTuple(V6, 40), 66)];
  table.set(Buffer.alloc(40), 1);
  const results = await posted(
    ({ edges, options: { table }, post }) => ({
      burst(burst) {
        const [values, positions] = [new Float64Array(256), new Int32Array(256)];
        for (let i = 0; i < burst.length; i++)
          if (burst.at(i).ipv4?.ttl === 1) burst.at(i).ipv4.src = '10.0.0.1';
        const hits = burst.lookup(table, values, { positions });
        const found = Array.from(
          { length: burst.length },
          (_, i) => `${values[i]} at ${positions[i]}`,
        );
        post(hits === found.filter((text) => text !== '-1 at -1').length ? found : 'wrong count');
        burst.sendAll(edges.out);
      },
    }),
    { table },
    [
      frameOf(V4),
      frameOf(V6),
      frameOf({ ...V4, protocol: 6 }),
      numbered(1)[0],
      frameOf(V4, { src: '10.9.9.9', ttl: 1 }),
    ],
  );
  expect([...results]).toEqual([
    `44 at ${v4}`,
    `66 at ${v6}`,
    '-1 at -1',
    '-1 at -1',
    `44 at ${v4}`,
  ]);
});

test('wrong calls throw in the handler', async () => {
  await t.init();
  const errors = await posted(
    ({ edges, options: { table, odd }, post }) => {
      const failure = (call) => {
        try {
          return call();
        } catch (error) {
          return error.message;
        }
      };
      let kept;
      return {
        burst(burst) {
          post(failure(() => burst.lookup(odd, undefined)));
          post(failure(() => burst.lookup(new Map(), undefined)));
          post(failure(() => burst.lookup(table, new Float64Array(0))));
          post(failure(() => burst.lookup(table, undefined, { keys: Buffer.alloc(15) })));
          (kept = burst).sendAll(edges.out);
        },
        teardown: () => void post(failure(() => kept.lookup(table, undefined))),
      };
    },
    { table: new Hash({ capacity: 8, keySize: 16 }), odd: new Hash({ capacity: 8, keySize: 12 }) },
    [frameOf(V4)],
  );
  expect([...errors]).toEqual(
    [
      /keySize must be one of 13/,
      /hash must be a Hash/,
      /values must have at least 1/,
      /keys must have at least 16/,
      /only while/,
    ].map(expect.stringMatching),
  );
});

test("a loop's bursts are looked up too, and a sent packet misses", async () => {
  const ports = await t.ports(['net_ring0', 'net_ring1', 'net_null0']);
  const module = save(() => ({
    setup:
      ({ rx, tx, options: { table }, post }) =>
      () => {
        const [first, second] = rx.map((queue) => queue.rxBurst());
        if (second.length === 0) return;
        const hits = [first.lookup(table, undefined), second.lookup(table, undefined)];
        tx[0].txBurst(second);
        post([...hits, second.lookup(table, undefined)]);
      },
  }));
  const table = new Hash({ capacity: 8, keySize: 16 }).set(fiveTuple(V4), 1);
  const loop = t.track(
    new Loop(module, { ports: ports.slice(0, 2), tx: [ports[2]], options: { table } }),
  );
  const { messages } = listen(loop);
  ports[0].send([frameOf(V6), frameOf(V4), frameOf(V6)]);
  ports[1].send([frameOf(V4), frameOf(V4)]);
  await loop.start();
  await until(() => messages.length === 1);
  expect([...messages[0]]).toEqual([1, 2, 0]);
});
