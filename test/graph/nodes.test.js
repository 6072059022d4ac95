const { setTimeout: sleep } = require('node:timers/promises');
const fc = require('fast-check');
const { Mempool, nodes } = require('node-dpdk');
const { expectDpdkError, receiveCount, totalDropped, until, useEal } = require('../support/eal');
const { address, checksum, ethernet, hex, ipv4, ipv6, numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { simple, listen } = useScripts(t);

/** Runs a graph whose node 'first' is given these frames once each. */
async function feed(packets, definition, options) {
  const count = packets.length;
  const graph = t.graph({
    make: nodes.generator({ packets, count, next: 'first' }),
    ...definition,
  });
  await graph.start(options);
  await until(() => graph.stats().received === count);
  await graph.stop();
  return graph.stats();
}

describe('rx and tx', () => {
  test('move frames from one port to another, unchanged and in order', async () => {
    const [a, b] = await t.ports(['net_ring0', 'net_ring1']);
    const graph = t.graph({
      rx: nodes.rx({ ports: [a], burst: 256, next: 'tx' }),
      tx: nodes.tx({ port: b }),
    });
    await graph.start();
    const frames = numbered(1000);
    a.send(frames);
    expect(hex(await receiveCount(b, 1000))).toEqual(hex(frames));
  });

  test('with no port chosen, a packet leaves by the port it came in on', async () => {
    const [first, ring] = await t.ports(['net_null0,no-rx=1', 'net_ring0']);
    ring.send(numbered(1));
    const graph = t.graph({ rx: nodes.rx({ ports: [first, ring], next: 'tx' }), tx: nodes.tx() });
    await graph.start();
    await until(() => graph.stats().forwarded > 100);
    await graph.stop();
    expect(first.stats().txPackets).toBe(0);
    expect(hex(ring.receive())).toEqual(hex(numbered(1)));
  });

  test('tx names what it cannot send', async () => {
    const [port] = await t.ports(['net_ring0']);
    const full = await feed([...numbered(2, 1523), ...numbered(1100, 1522)], {
      first: nodes.tx({ port }),
    });
    expect([full.forwarded, full.dropped]).toEqual([1023, { tooBig: 2, txFull: 77 }]);
    expect((await feed(numbered(3), { first: nodes.tx() })).dropped).toEqual({ noPort: 3 });
  });
});

test('drop counts under its reason, or else its name', async () => {
  await t.init();
  const stats = await feed([ipv4(), ipv6(), ipv6(), ...numbered(4)], {
    first: nodes.switch({ next: { ipv4: 'old', ipv6: 'new', default: 'other' } }),
    old: nodes.drop({ reason: '__proto__' }),
    new: nodes.drop({ reason: '__proto__' }),
    other: nodes.drop(),
  });
  expect(Object.entries(stats.dropped).sort()).toEqual([
    ['__proto__', 3],
    ['other', 4],
  ]);
  expect(stats.nodes.new).toMatchObject({ calls: 1, packets: 2 });
});

describe('switch', () => {
  const CASES = ['arp', 'ipv4', 'ipv6', 'tcp', 'udp', 'sctp', 'icmp', 'icmp6', 'default'];
  const split = (cases) => ({
    first: nodes.switch({ next: Object.fromEntries(cases.map((name) => [name, name])) }),
    ...Object.fromEntries(cases.map((name) => [name, nodes.drop()])),
  });
  const extension = (next, ...rest) => Buffer.from([next, 0, 0, 0, 0, 0, 0, 0, ...rest]);

  test.each([
    ['arp', ethernet(0x0806, Buffer.alloc(28))],
    ['tcp', ipv4({ protocol: 6 })],
    ['udp', ipv4({ vlans: [5] })],
    ['udp', ipv6({ vlans: [5, 6] })],
    ['sctp', ipv6({ protocol: 132 })],
    ['icmp', ipv4({ protocol: 1 })],
    ['icmp6', ipv6({ protocol: 0, payload: extension(44, ...extension(58)) })],
    ['ipv4', ipv4({ protocol: 58 })],
    ['ipv6', ipv6({ protocol: 0, payload: Buffer.from([6, 0]) })],
    ['default', ipv4().subarray(0, 33)],
    ['default', numbered(1)[0]],
  ])('sends frame %# to %s', async (edge, frame) => {
    await t.init();
    expect((await feed([frame], split(CASES))).dropped).toEqual({ [edge]: 1 });
  });

  test('falls back from the transport to the network protocol, and then drops', async () => {
    await t.init();
    const stats = await feed([ipv4({ protocol: 6 }), ipv4(), ipv6()], split(['tcp', 'ipv4']));
    expect(stats.dropped).toEqual({ tcp: 1, ipv4: 1, unmatched: 1 });
  });

  test('accounts for any bytes', async () => {
    await t.init();
    const start = fc.constantFrom(
      '0800',
      '86dd',
      '8100000186dd',
      '88a800018100',
      '86dd600000000000002c',
    );
    const frame = fc.tuple(start, fc.uint8Array({ maxLength: 90, size: 'max' }));
    const frames = fc
      .sample(frame, { seed: 1, numRuns: 3000 })
      .map(([head, rest]) => Buffer.concat([Buffer.alloc(12), Buffer.from(head, 'hex'), rest]));
    expect(totalDropped(await feed(frames, split(CASES)))).toBe(3000);
  });
});

test("DPDK's pkt_cls and pkt_drop run among the others", async () => {
  await t.init();
  const frames = Array.from({ length: 900 }, (_, n) => [ipv4(), ipv6(), numbered(1)[0]][n % 3]);
  for (let round = 0; round < 2; round++) {
    const { dropped } = await feed(frames, {
      first: nodes.stock('pkt_cls', {
        next: { pkt_drop: 'rest', ip4_lookup: 'four', ip6_lookup: 'six' },
      }),
      four: nodes.drop(),
      six: nodes.drop(),
      rest: nodes.stock('pkt_drop'),
    });
    const knowsIpv6 = !t.eal.info.version.startsWith('22.');
    expect(dropped).toEqual(
      knowsIpv6 ? { four: 300, six: 300, rest: 300 } : { four: 300, rest: 600 },
    );
  }
});

describe('generator', () => {
  async function generate(port, options) {
    const graph = t.graph({
      make: nodes.generator({ ...options, next: 'tx' }),
      tx: nodes.tx({ port }),
    });
    await graph.start();
    const frames = await receiveCount(port, options.count);
    await graph.stop();
    return frames;
  }

  test.each([
    ['10.1.0.0/20', '198.18.7.0/24', 26, 4],
    ['2001:db8::/112', '2001:db8:7::/48', 22, 16],
  ])('makes valid UDP from %s to random addresses in %s', async (src, dst, at, size) => {
    const [port] = await t.ports(['net_ring0']);
    const packets = [{ src, dst, srcPort: 7, dstPort: 53, length: 101 }];
    const frames = await generate(port, { packets, count: 500 });
    const [network, length] = dst.split('/');
    for (const frame of frames) {
      const udp = frame.subarray(at + 2 * size);
      const pseudo = [frame.subarray(at, at + 2 * size), Buffer.from([0, 17, 0, udp.length])];
      expect([frame.length, udp.readUInt32BE(), udp.readUInt16BE(4)]).toEqual([
        101,
        0x70035,
        udp.length,
      ]);
      expect(checksum(Buffer.concat([...pseudo, udp]))).toBe(0);
      if (size === 4) expect(checksum(frame.subarray(14, 34))).toBe(0);
      expect(frame.subarray(at + size, at + size + length / 8)).toEqual(
        address(network).subarray(0, length / 8),
      );
    }
    expect(new Set(hex(frames)).size).toBeGreaterThan(490);
    expect(hex(await generate(port, { packets, count: 500 }))).toEqual(hex(frames));
    expect(hex(await generate(port, { packets, count: 500, seed: 2 }))).not.toEqual(hex(frames));
  });

  test('shares its count between lcores, and never outruns its rate', async () => {
    const eal = await t.init();
    // Each lcore compares its packets with its own clock at every walk, so start-up plays no part.
    const clock = simple(({ post }) => {
      // Half the rate each, by a clock that DPDK has measured to within 2%.
      const perMs = 0.5 * 1.02;
      let [before, last, allowed, excess] = [undefined, undefined, Infinity, -Infinity];
      return {
        poll() {
          const [ms, made] = [performance.now(), globalThis.made];
          // A walk that made nothing had less than one packet due, so the rate counts from there.
          if (before && made === last.made && made < 100)
            allowed = Math.min(allowed, made - perMs * before.ms);
          excess = Math.max(excess, made - perMs * ms - allowed);
          [before, last] = [last, { ms, made }];
        },
        teardown: () => post(excess),
      };
    });
    const tally = simple(({ edges }) => {
      globalThis.made = 0;
      return () => (globalThis.made++, edges.out);
    });
    const graph = t.graph({
      clock: nodes.script(clock, { source: true, next: 'end' }),
      make: nodes.generator({ packets: numbered(1), count: 301, rate: 1000, next: 'tally' }),
      tally: nodes.script(tally, { next: 'end' }),
      end: nodes.drop(),
    });
    const { messages } = listen(graph);
    await graph.start({ cpus: [eal.lcores[0].cpus, eal.lcores[0].cpus] });
    await until(() => graph.stats().received === 301);
    await sleep(20);
    expect(graph.stats().lcores.map((lcore) => lcore.received)).toEqual([151, 150]);
    await graph.stop();
    expect(messages.map((excess) => Number.isFinite(excess) && excess < 1)).toEqual([true, true]);
  });

  test('uses a pool smaller than a burst, and refuses one with too little room', async () => {
    const [port] = await t.ports(['net_ring0']);
    const pool = new Mempool({ capacity: 5, dataRoom: 64 });
    expect(hex(await generate(port, { packets: numbered(40), count: 40, pool }))).toEqual(
      hex(numbered(40)),
    );
    const long = { packets: numbered(1, 65), count: 1, pool };
    await expectDpdkError(() => generate(port, long), 'EMSGSIZE', /has 65 bytes/);
  });
});
