// Neighbours, and the frames that pass between ports and Linux.
const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');

const SOUND = { lost: 0, leaked: 0 };

describeAsRoot('the exception path', () => {
  const inLab = useLab();

  test.each([
    ['10.0.1.3', '10.0.1.3'],
    ['20.0.0.1', '10.0.1.3'],
    ['fd00:1::3', 'fd00:1::3'],
    ['2001:db8::1', 'fd00:1::3'],
  ])('holds packets to %s until %s answers, even through an update', async (dst, host) => {
    const seen = await inLab(
      async ({ rig, nodes: kinds }, input) => {
        const { configure, send, expect, packet, finish, graph, mirror, ports } = await rig();
        const { asksFor, answer, carries } = require('./test/linux/neighbours');
        await configure('route add 20.0.0.0/8 via 10.0.1.3', 'route add ::/0 via fd00:1::3');
        const numbered = (n) => packet({ dst: input.dst, payload: Buffer.alloc(30, n) });
        await send([1, 2, 3].map(numbered));
        await expect(1, asksFor(input.host));
        // What waited must still pass the nodes after the router.
        await graph.update({ tx: kinds.switch({ next: { default: 'out' } }), out: kinds.tx() });
        await send([answer(input.host, 1)], 1);
        await send([numbered(4)]);
        const out = await expect(1, carries(input.dst), 4);
        return {
          out: out.map((frame) => [frame.toString('hex', 0, 6), frame.at(-1)]),
          known: mirror.neighbour(ports[1], input.host),
          ...(await finish()),
        };
      },
      { dst, host },
    );
    expect(seen.out).toEqual([1, 2, 3, 4].map((n) => ['020000000301', n]));
    expect(seen).toMatchObject({ ...SOUND, known: '02:00:00:00:03:01' });
    expect(seen.dropped).toEqual({});
  });

  test('gives up on a neighbour that is not there, and tells the sender', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { send, expect, packet, finish } = await rig();
      const { carries } = require('./test/linux/neighbours');
      await send(['10.0.1.9', 'fd00:1::9'].map((dst) => packet({ dst })));
      const errors = await expect(
        0,
        (frame) => carries('10.0.0.2')(frame) || carries('fd00::2')(frame),
        2,
      );
      // These are still waiting when the graph stops.
      await send(Array(70).fill(packet({ dst: '10.0.1.8' })));
      const kinds = errors.map((frame) =>
        [...frame.subarray(frame[12] === 8 ? 34 : 54)].slice(0, 2),
      );
      return { kinds, ...(await finish()) };
    });
    expect(seen).toMatchObject({
      ...SOUND,
      kinds: [
        [3, 1],
        [1, 3],
      ],
      dropped: { unresolved: 72 },
      counters: { held: 2 + 64 },
    });
  });

  test('resolves a gateway during a scan of a subnet, which leaves Linux room', async () => {
    const seen = await inLab(async ({ rig, ipJson }) => {
      const { configure, send, expect, packet, finish } = await rig();
      const { asksFor, answer, carries } = require('./test/linux/neighbours');
      await configure('route add 30.0.0.0/16 dev dpdk1', 'route add 20.0.0.0/8 via 10.0.1.3');
      const scan = Array.from({ length: 3000 }, (_, n) =>
        packet({ dst: `30.0.${n >> 8}.${n & 255}` }),
      );
      await send([...scan, packet({ dst: '20.0.0.1' })]);
      await expect(1, asksFor('10.0.1.3'));
      const entries = ipJson('neighbour show dev dpdk1').length;
      await send([answer('10.0.1.3', 1)], 1);
      await expect(1, carries('20.0.0.1'));
      return { entries, ...(await finish()) };
    });
    expect(seen).toMatchObject({ ...SOUND, dropped: { unresolved: 3000 } });
    expect(seen.entries).toBeLessThan(1000);
  });

  test('has Linux check a stale neighbour that is in use, and only then', async () => {
    const seen = await inLab(async ({ rig, sysctl, ipJson, sleep }) => {
      const { configure, send, expect, packet } = await rig();
      const { asksFor, carries } = require('./test/linux/neighbours');
      sysctl('ipv4/neigh/dpdk1/delay_first_probe_time', 1);
      await configure('neighbour add 10.0.1.3 lladdr 02:00:00:00:03:01 nud stale dev dpdk1');
      await sleep(50);
      const states = () =>
        ipJson('-4 neighbour show dev dpdk1')
          .map(({ dst, state }) => `${dst} ${state}`)
          .sort();
      const before = states();
      await send(['10.0.1.2', '10.0.1.3'].map((dst) => packet({ dst })));
      await expect(1, carries('10.0.1.3'));
      const [probe] = await expect(1, asksFor('10.0.1.3'));
      return { before, after: states(), to: probe.toString('hex', 0, 6) };
    });
    expect(seen).toEqual({
      before: ['10.0.1.2 PERMANENT', '10.0.1.3 STALE'],
      after: ['10.0.1.2 PERMANENT', '10.0.1.3 PROBE'],
      to: '020000000301',
    });
  });

  test('gives Linux what is for it, and the routes through interfaces that are not bound', async () => {
    const seen = await inLab(async ({ rig, ip, ipJson }) => {
      const { configure, send, packet, finish, frames, routerMac } = await rig();
      ip('link add other up type veth peer name end', 'link set end up');
      await configure('route add 20.0.0.0/8 dev other');
      const taken = () => ipJson('-s link show dpdk0')[0].stats64.rx.packets;
      await send([
        ...['10.0.0.1', '10.0.1.1', '10.0.0.255', '20.0.0.1', 'fd00::1', 'fe80::1'].map((dst) =>
          packet({ dst, ttl: 1 }),
        ),
        packet({ dst: '255.255.255.255', src: '0.0.0.0', dstMac: 'ff:ff:ff:ff:ff:ff' }),
        packet({ dst: '224.0.0.5', dstMac: '01:00:5e:00:00:05' }),
        frames.ethernet(0x88b5, Buffer.alloc(50), { dstMac: routerMac(0) }),
      ]);
      const count = taken();
      await configure('link set dpdk0 down');
      await send([packet({ dst: '10.0.1.2' })]);
      await configure('link del dpdk0');
      await send([packet({ dst: '10.0.1.2' })]);
      return { count, ...(await finish()) };
    });
    expect(seen).toMatchObject({ ...SOUND, count: 9, counters: { routed: 0 } });
    expect(seen.dropped).toEqual({ linkDown: 2 });
  });

  test.each([
    [2, 2],
    [20, 8],
  ])(
    'keeps one class of traffic from using up the rate of another, at %d a second',
    async (rate, burst) => {
      const seen = await inLab(async ({ rig }, each) => {
        const rates = { neighbour: each, session: each, routing: each, other: each };
        const { send, expect, packet, graph, finish } = await rig({ toLinux: { rates } });
        const { answer, carries } = require('./test/linux/neighbours');
        const segment = (from, to, src = '10.0.0.2') => {
          const payload = Buffer.alloc(20);
          payload.writeUInt32BE(from * 65536 + to);
          payload.writeUInt16BE(0x5010, 12);
          return packet({ dst: '10.0.0.1', protocol: 6, payload, src });
        };
        const client = require('node:net').connect(179, '10.0.0.2');
        const [syn] = await expect(0, carries('10.0.0.2'));
        client.destroy();

        /** How many get through, of a flood and a frame straight after it. */
        const passes = async (flood, frame) => {
          const taken = () => {
            const { packets, dropped } = graph.stats().nodes.toLinux;
            return packets - (dropped.rateLimited ?? 0);
          };
          const [before, start] = [taken(), performance.now()];
          await send([...flood, frame]);
          return { passed: taken() - before, seconds: (performance.now() - start) / 1000 };
        };
        const many = (make) => Array.from({ length: 400 }, (_, n) => make(n));
        const anyone = (n) => `30.0.${n >> 8}.${n & 255}`;
        const counts = [
          await passes(
            many((n) => segment(1, 80, anyone(n))),
            answer('10.0.0.3', 0),
          ),
          await passes(
            many((n) => segment(1, 179, anyone(n))),
            segment(179, syn.readUInt16BE(34)),
          ),
        ];
        return { counts, ...(await finish()) };
      }, rate);
      // A burst from the flood, and the one. On a busy machine the rate adds to the burst meanwhile.
      for (const { passed, seconds } of seen.counts) {
        expect(passed).toBeGreaterThanOrEqual(burst + 1);
        expect(passed).toBeLessThanOrEqual(burst + 1 + rate * seconds);
      }
      const rateLimited = seen.counts.reduce((left, { passed }) => left - passed, 2 * 401);
      expect(seen).toMatchObject({ ...SOUND, dropped: { rateLimited } });
    },
  );
});
