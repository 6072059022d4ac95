// What nodes.linuxRoute does with each packet.
const { address, checksum, hex, ip, ipv4, mac } = require('../support/frames');
const { describeAsRoot } = require('../support/namespaces');
const { useLab } = require('./in-namespace');
const { hostMac, routerMac } = require('./rig');

const bytes = (text) => Buffer.from(text, 'hex');
const SOUND = { lost: 0, leaked: 0 };

/** The frame as it must leave wire `n`. */
function routed(fields, n, to = hostMac(n)) {
  const src = fields.dst.includes(':') ? 'fd00::2' : '10.0.0.2';
  const frame = ip({ src, ...fields, ttl: (fields.ttl ?? 64) - 1, dstMac: to });
  mac(routerMac(n)).copy(frame, 6);
  return frame;
}

/** Reads an ICMP error by RFC 792 or RFC 4443, and checks what all of them must satisfy. */
function readError(frame) {
  const six = frame.readUInt16BE(12) === 0x86dd;
  const [header, icmp] = [frame.subarray(14, six ? 54 : 34), frame.subarray(six ? 54 : 34)];
  const addresses = header.subarray(six ? 8 : 12);
  const pseudo = [addresses, Buffer.from([icmp.length >> 8, icmp.length, 0, 58])];
  expect(checksum(Buffer.concat([...(six ? pseudo : []), icmp]))).toBe(0);
  if (!six) expect(checksum(header)).toBe(0);
  expect(six ? header.readUInt16BE(4) + 40 : header.readUInt16BE(2)).toBe(frame.length - 14);
  expect([header[six ? 6 : 9], header[six ? 7 : 8]]).toEqual([six ? 58 : 1, 64]);
  expect(frame.subarray(0, 12)).toEqual(Buffer.concat([mac(hostMac(0)), mac(routerMac(0))]));
  expect(addresses.subarray(addresses.length / 2)).toEqual(address(six ? 'fd00::2' : '10.0.0.2'));
  const source = addresses.subarray(0, addresses.length / 2);
  return {
    type: icmp[0],
    code: icmp[1],
    mtu: icmp.readUInt32BE(4),
    quote: icmp.subarray(8),
    source,
  };
}

describeAsRoot('the linuxRoute node', () => {
  const inLab = useLab();

  test('forwards by connected and gateway routes, and follows metrics and replacement', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { configure, send, take, packet, finish, frames } = await rig({ count: 3 });
      const exits = [];
      const probe = async (...dsts) => {
        await send(dsts.map((dst) => packet({ dst })));
        exits.push([1, 2].map((n) => frames.hex(take(n))));
      };
      await probe('10.0.1.2', 'fd00:2::2');
      await configure(
        'route add 20.0.0.0/8 via 10.0.1.2 metric 20',
        'route add ::/0 via fd00:1::2',
      );
      await probe('20.0.0.1', '2001:db8::1');
      await configure(
        'route add 20.0.0.0/8 via 10.0.2.2 metric 10',
        'route replace ::/0 via fd00:2::2',
      );
      await probe('20.0.0.1', '2001:db8::1');
      await configure('route del 20.0.0.0/8 metric 10', 'route add 30.0.0.0/8 via inet6 fd00:2::2');
      await probe('20.0.0.1', '30.0.0.1');
      await configure('neighbour replace 10.0.1.2 lladdr 02:00:00:00:00:99 dev dpdk1');
      await probe('20.0.0.1');
      return { exits, ...(await finish()) };
    });
    const out = (n, ...dsts) => hex(dsts.map((dst) => routed({ dst }, n)));
    expect(seen.exits).toEqual([
      [out(1, '10.0.1.2'), out(2, 'fd00:2::2')],
      [out(1, '20.0.0.1', '2001:db8::1'), []],
      [[], out(2, '20.0.0.1', '2001:db8::1')],
      [out(1, '20.0.0.1'), out(2, '30.0.0.1')],
      [hex([routed({ dst: '20.0.0.1' }, 1, '02:00:00:00:00:99')]), []],
    ]);
    expect(seen).toMatchObject({ ...SOUND, counters: { routed: 9 } });
  });

  test('loses no packet while its route is replaced and the table grows', async () => {
    const seen = await inLab(async ({ rig, ipBatch }) => {
      const { configure, send, take, packet, finish } = await rig({ count: 3 });
      await configure('route add 20.0.0.0/8 via 10.0.1.2');
      const lines = Array.from({ length: 30_000 }, (_, n) =>
        n % 10
          ? `route add 30.0.${n >> 8}.${n & 255} via 10.0.1.2 metric ${n % 100}`
          : `route replace 20.0.0.0/8 via 10.0.${1 + ((n / 10) % 2)}.2 mtu ${1000 + (n % 400)}`,
      );
      let changing = true;
      const changes = ipBatch(lines).then(() => (changing = false));
      const burst = Array(200).fill(packet({ dst: '20.0.0.1' }));
      let sent = 0;
      for (; changing; sent += burst.length) await send(burst);
      await changes;
      return { sent, out: take(1).length + take(2).length, ...(await finish()) };
    });
    expect(seen).toMatchObject({ ...SOUND, out: seen.sent });
    expect(seen.dropped).toEqual({});
  });

  test.each([
    ['20.0.0.1', '20.0.0.0/8', (n) => `10.0.${n}.2`, 34],
    ['2001:db8::1', '2001:db8::/32', (n) => `fd00:${n}::2`, 54],
  ])(
    'shares flows to %s by weight, and keeps each on one path',
    async (dst, prefix, via, portAt) => {
      const rounds = await inLab(
        async ({ rig }, input) => {
          const { configure, send, take, packet } = await rig({ count: 4 });
          const hops = input.gateways.map(
            (gateway, n) => `nexthop via ${gateway} weight ${[1, 1, 2][n]}`,
          );
          await configure(`route add ${input.prefix} ${hops.join(' ')}`);
          const flows = Array.from({ length: 2000 }, (_, n) =>
            packet({ dst: input.dst, payload: Buffer.from([n >> 8, n, 0, 53, 0, 8, 0, 0]) }),
          );
          const round = async () => {
            await send(flows);
            return [1, 2, 3].map((n) => take(n).map((frame) => frame.readUInt16BE(input.portAt)));
          };
          const results = [await round(), await round()];
          await configure('link set dpdk1 down');
          return [...results, await round()];
        },
        { dst, prefix, gateways: [1, 2, 3].map(via), portAt },
      );
      const [first, second, without] = rounds;
      expect(second).toEqual(first);
      // Six standard deviations of the binomial distribution.
      first.forEach((flows, n) =>
        expect(Math.abs(flows.length - [500, 500, 1000][n])).toBeLessThan(135),
      );
      expect(without[0]).toEqual([]);
      expect(without.flat()).toHaveLength(2000);
      expect(Math.abs(without[1].length - 667)).toBeLessThan(127);
    },
  );

  const long = { payload: Buffer.alloc(1400, 5).toString('hex') };
  const ERRORS = [
    ['ttlExpired', { dst: '10.0.1.2', ttl: 1 }, 11, 0],
    ['ttlExpired', { dst: 'fd00:1::2', ttl: 1, ...long }, 3, 0],
    ['noRoute', { dst: '99.0.0.1', ...long }, 3, 0],
    ['noRoute', { dst: '2002::1', payload: '010203' }, 1, 0],
    ['unreachable', { dst: '20.1.0.1', padding: 9 }, 3, 1],
    ['unreachable', { dst: '2001:db8:1::1' }, 1, 0],
    ['prohibited', { dst: '20.2.0.1' }, 3, 13],
    ['prohibited', { dst: '2001:db8:2::1' }, 1, 1],
    ['tooBig', { dst: '10.0.1.2', ...long, dontFragment: true }, 3, 4, 1300],
    ['tooBig', { dst: 'fd00:1::2', ...long }, 2, 0, 1300],
    ['tooBig', { dst: '2001:db8:4::1', ...long }, 2, 0, 1290],
    ['blackhole', { dst: '20.3.0.1' }],
    ['blackhole', { dst: '2001:db8:3::1', ttl: 1 }],
    // Errors, later fragments, and senders with no way back get no answer.
    ['noRoute', { dst: '99.0.0.1', protocol: 1, payload: '0b00000000000000' }],
    ['noRoute', { dst: '2002::1', protocol: 58, payload: '0300000000000000' }],
    ['noRoute', { dst: '2002::1', protocol: 60, payload: '3a000104000000000100000000000000' }],
    ['noRoute', { dst: '99.0.0.1', fragment: 1 }],
    ['noRoute', { dst: '99.0.0.1', src: '98.0.0.1' }],
    ['noRoute', { dst: '99.0.0.1', src: '10.0.0.255' }],
    ['noRoute', { dst: '99.0.0.1', protocol: 1, payload: '0800000000000000' }, 3, 0],
    ['otherHost', { dst: '10.0.1.2', dstMac: '02:00:00:00:00:77' }],
    ['badChecksum', { dst: '10.0.1.2', corrupt: true }],
    ['martian', { dst: '10.0.1.2', src: '127.0.0.1' }],
  ];

  test('answers with the ICMP errors of the RFCs, and only with those', async () => {
    const sent = ERRORS.map(([, { payload, ...fields }]) =>
      ip({
        src: fields.dst.includes(':') ? 'fd00::2' : '10.0.0.2',
        dstMac: routerMac(0),
        ...fields,
        ...(payload && { payload: bytes(payload) }),
      }),
    );
    const seen = await inLab(async ({ rig }, list) => {
      const { configure, send, take, finish, frames, graph } = await rig();
      await configure(
        'link set dpdk1 mtu 1300',
        'address add 10.7.0.1/24 dev dpdk0',
        'address del 10.0.0.1/24 dev dpdk0',
        'address add 10.0.0.1/24 dev dpdk0',
        'route add 2001:db8:4::/48 via fd00:1::2 mtu 1290',
        ...['unreachable', 'prohibit', 'blackhole'].flatMap((type, n) => [
          `route add ${type} 20.${n + 1}.0.0/16`,
          `route add ${type} 2001:db8:${n + 1}::/48`,
        ]),
      );
      const results = [];
      for (const frame of list) {
        const before = graph.stats().dropped;
        await send([Buffer.from(frame, 'hex')]);
        const reasons = Object.entries(graph.stats().dropped).filter(
          ([name, n]) => n !== before[name],
        );
        results.push({ reasons: reasons.map(([name]) => name), answers: frames.hex(take(0)) });
      }
      return { results, passed: take(1).length, ...(await finish()) };
    }, hex(sent));

    ERRORS.forEach(([reason, fields, type, code, mtu = 0], n) => {
      const { reasons, answers } = seen.results[n];
      const six = fields.dst.includes(':');
      const packet = sent[n].subarray(14, sent[n].length - (fields.padding ?? 0));
      const quote = packet.subarray(0, six ? 1280 - 48 : 576 - 28);
      const source = address(six ? 'fd00::1' : '10.0.0.1');
      expect({ fields, reasons, errors: answers.map((text) => readError(bytes(text))) }).toEqual({
        fields,
        reasons: [reason],
        errors: type ? [{ type, code, mtu, quote, source }] : [],
      });
    });
    expect(seen).toMatchObject({ ...SOUND, passed: 0 });
  });

  test('limits errors, and apart from them those of path MTU discovery', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { configure, send, take, packet, finish } = await rig({ route: { icmpRate: 1 } });
      await configure('link set dpdk1 mtu 1300');
      const expired = Array(200).fill(packet({ dst: '10.0.1.2', ttl: 1 }));
      await send([...expired, packet({ dst: 'fd00:1::2', payload: Buffer.alloc(1400) })]);
      return { sizes: take(0).map((frame) => frame.length), ...(await finish()) };
    });
    expect(seen.sizes.at(-1)).toBe(14 + 1280);
    expect(seen.counters.icmpLimited).toBeGreaterThan(190);
    expect(seen.counters.icmpSent + seen.counters.icmpLimited).toBe(201);
    expect(seen.sizes).toHaveLength(seen.counters.icmpSent);
  });

  test('fragments IPv4 as RFC 791 says, copying only the options that ask for it', async () => {
    const payload = Buffer.from(Array.from({ length: 1400 }, (_, n) => n));
    // Record route, which is not copied, and then security, which is.
    const options = bytes('07030482040000' + '00');
    const fields = { dst: '10.0.1.2', id: 77, payload, options };
    const seen = await inLab(
      async ({ rig }, frame) => {
        const { configure, send, take, finish, frames } = await rig();
        await configure('route add 10.0.1.2 dev dpdk1 mtu 600');
        await send([Buffer.from(frame, 'hex')]);
        return { out: frames.hex(take(1)), ...(await finish()) };
      },
      ipv4({ ...fields, src: '10.0.0.2', dstMac: routerMac(0), padding: 5 }).toString('hex'),
    );
    const part = (from, to, own) =>
      routed(
        {
          ...fields,
          options: own,
          payload: payload.subarray(from, to),
          fragment: (from / 8) | (to ? 0x2000 : 0),
        },
        1,
      );
    const copied = bytes('82040000');
    expect(seen.out).toEqual(
      hex([part(0, 568, options), part(568, 1136, copied), part(1136, undefined, copied)]),
    );
    expect(seen).toMatchObject({ ...SOUND, counters: { fragmented: 1 } });
  });

  test('survives random damage to every kind of packet', async () => {
    const seen = await inLab(async ({ rig }) => {
      const { configure, send, packet, finish, frames } = await rig({ route: { icmpRate: 1e6 } });
      const { below, pick, bytes: noise } = require('./test/support/random').seeded(6);
      await configure('route add 20.0.0.0/8 mtu 68 nexthop via 10.0.1.2 nexthop via 10.0.0.2');
      const dsts = [
        '20.0.0.1',
        '99.0.0.1',
        '10.0.0.1',
        '10.0.1.9',
        'fd00:1::2',
        '2002::1',
        'fd00::1',
        'ff02::1',
      ];
      const damaged = () => {
        const frame = packet({
          dst: pick(dsts),
          ttl: pick([1, 64, 255]),
          protocol: pick([0, 1, 6, 17, 43, 44, 51, 58, 60]),
          options: noise(4 * pick([0, 0, 1, 10])),
          payload: noise(pick([0, 1, 7, 8, 20, 200, 1400])),
          fragment: pick([0, 0, 0x2000, 0x1fff]),
        });
        if (below(3) === 0) frame[12 + below(Math.min(48, frame.length - 12))] = below(256);
        return below(8) ? frame : frame.subarray(0, 14 + below(frame.length - 13));
      };
      await send([...Array.from({ length: 4000 }, damaged), ...frames.numbered(1)]);
      return finish();
    });
    expect(seen).toMatchObject(SOUND);
    for (const count of Object.values(seen.counters).toSpliced(3, 1))
      expect(count).toBeGreaterThan(50);
  });
});
