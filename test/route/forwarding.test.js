const { Mempool, nodes } = require('node-dpdk');
const { receiveCount, until, useEal } = require('../support/eal');
const { ethernet, ip, ipv4, ipv6 } = require('../support/frames');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { useRouting } = require('./through-files');

const t = useEal();
const route = useRouting(t);

const bytes = (length) => Buffer.alloc(length, 1);

test.each([
  ['forwarded', 'plain IPv4 and IPv6', [ipv4(), ipv6(), ipv4({ ttl: 2 }), ipv6({ ttl: 255 })]],
  ['forwarded', 'options', [4, 40].map((size) => ipv4({ options: bytes(size) }))],
  ['forwarded', 'padding', [ipv4({ payload: bytes(0), padding: 26 }), ipv6({ padding: 4 })]],
  [
    'forwarded',
    'padding past the MTU',
    [30, 5000].map((padding) => ipv4({ dst: '130.0.0.1', payload: bytes(1260), padding })),
  ],
  [
    'forwarded',
    'a packet of exactly the MTU',
    [ipv6({ dst: '2001:db8:7::1', payload: bytes(1240) })],
  ],
  ['forwarded', 'jumbo frames in chained mbufs', [ipv4({ payload: bytes(8980) })]],
  ['forwarded', 'no payload', [ipv6({ protocol: 59, payload: bytes(0) })]],
  [
    'forwarded',
    'neighbours of special addresses',
    ['169.253.0.1', '223.255.255.255', 'fec0::1'].map((dst) => ip({ dst })),
  ],
  ['notIp', 'ARP and VLAN frames', [ethernet(0x0806, bytes(46)), ipv4({ vlans: [1] })]],
  ['truncated', 'cut frames', [0, 13, 33, 59].map((n) => ipv4().subarray(0, n))],
  [
    'truncated',
    'lengths past the frame',
    [ipv4({ words: 15 }), ipv4({ totalLength: 47 }), ipv6({ payloadLength: 17 })],
  ],
  ['badVersion', 'the wrong version', [ipv4({ version: 6 }), ipv6({ version: 4 })]],
  ['badHeaderLength', 'a header under 20 bytes', [ipv4({ words: 4 })]],
  [
    'badLength',
    'a length under the header, or a jumbogram',
    [ipv4({ totalLength: 19 }), ipv6({ protocol: 0, payloadLength: 0 })],
  ],
  [
    'badChecksum',
    'a wrong checksum',
    [ipv4({ corrupt: true }), ipv4({ corrupt: true, options: bytes(8) })],
  ],
  [
    'ttlExpired',
    'a TTL of 1 or 0',
    [ipv4({ ttl: 1 }), ipv4({ ttl: 0 }), ipv6({ ttl: 1 }), ipv6({ ttl: 0 })],
  ],
  [
    'tooBig',
    'one byte over the MTU',
    [ipv4({ dst: '130.0.0.1', payload: bytes(1261) }), ipv6({ payload: bytes(8961) })],
  ],
  ['noRoute', 'no route', [ipv4({ dst: '10.0.0.1' }), ipv6({ dst: '2002::1' })]],
  [
    'broadcast',
    'broadcasts',
    [ipv4({ dst: '255.255.255.255' }), ipv4({ dstMac: 'ff:ff:ff:ff:ff:ff' })],
  ],
  [
    'multicast',
    'multicasts',
    [ipv4({ dst: '224.0.0.5' }), ipv6({ dst: 'ff0e::1' }), ipv6({ dstMac: '33:33:00:00:00:01' })],
  ],
  [
    'linkLocal',
    'link-local addresses',
    [
      ipv4({ dst: '169.254.1.1' }),
      ipv4({ src: '169.254.1.1' }),
      ipv6({ dst: 'febf::1' }),
      ipv6({ src: 'fe80::1' }),
    ],
  ],
  [
    'martian',
    'impossible IPv4 addresses',
    [
      ipv4({ dst: '240.0.0.1' }),
      ...['0.0.0.0', '127.0.0.1', '224.0.0.1'].map((src) => ipv4({ src })),
    ],
  ],
  [
    'martian',
    'impossible IPv6 addresses',
    [ipv6({ dst: '::1' }), ipv6({ src: '::' }), ipv6({ src: 'ff02::1' })],
  ],
])('%s: %s', async (outcome, _, frames) => {
  const { forwarded, dropped } = await route(frames);
  expect({ forwarded: 0, [outcome]: frames.length }).toEqual({ forwarded, ...dropped });
});

test('agrees with the model on a stream of damaged and mixed packets', async () => {
  const random = seeded('damage');
  const targets = [
    '198.18.7.1',
    '198.18.7.200',
    '10.0.0.1',
    '2001:db8:7::1',
    '2001:db8:7::2',
    'fd00::1',
  ];
  const frames = Array.from({ length: scaled(4000, 20_000) }, () => {
    const frame = ip({
      dst: random.pick(targets),
      ttl: random.pick([1, 2, 64, 64]),
      options: bytes(random.pick([0, 0, 0, 12])),
      payload: random.bytes(random.below(50) ? random.below(30) : 1230 + random.below(40)),
      padding: random.pick([0, 0, 5]),
    });
    if (random.below(2))
      frame[random.below(Math.min(frame.length, 54))] = random.pick([0, 255, random.below(256)]);
    return random.below(10) ? frame : frame.subarray(0, random.below(frame.length));
  });
  const { forwarded, dropped } = await route(frames);
  expect(forwarded).toBeGreaterThan(frames.length / 4);
  expect(Object.keys(dropped).length).toBeGreaterThanOrEqual(scaled(9, 10));
});

test('a route added under traffic gets a Tx queue, or names the lack of one', async () => {
  const { ports } = await t.init({ vdevs: ['net_ring0', 'net_ring1'] });
  const [input, output] = ports;
  await input.start({ pool: new Mempool({ capacity: 64 }) });
  const routes = t.routes();
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start();
  routes.add('::/0', { port: output, mac: '02:00:00:00:00:01' });
  input.send([ipv6()]);
  await until(() => graph.stats().received === 1);
  expect(graph.stats().dropped).toEqual({ noTxQueue: 1 });

  await output.start();
  input.send([ipv6()]);
  expect(await receiveCount(output, 1)).toHaveLength(1);
  await expect(output.stop()).rejects.toThrow(/in use by lcore 0/);
});
