// The example program itself, between two NICs whose other ends the check has.
const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { Eal } = require('node-dpdk');
const { hex, ip, mac } = require('../../support/frames');
const { example } = require('../../support/process');
const { check } = require('../support/check');
const { E1000, FAR, VIRTIO, hugepagesInUse, macOf } = require('../support/machine');
const { affinities, startProgram } = require('../support/process');
const { collect, startAll } = require('../support/traffic');

const ROUTES = 'R198.18.0.0/24 0\nR198.18.1.0/24 1\nR2001:db8:0::/48 0\nR2001:db8:1::/48 1\n';
const ROUNDS = 12;
const BATCH = 50;

/** Built whole, so an expected frame's checksum owes nothing to the one that was sent. */
function packet(from, to, fields) {
  const bytes = ip({ dstMac: macOf(to), ...fields });
  mac(macOf(from)).copy(bytes, 6);
  return bytes;
}

const batch = (from, to, subnet, round, ttl) =>
  Array.from({ length: BATCH }, (_, n) => {
    const dst = n % 2 ? `2001:db8:${subnet}::${n}` : `198.18.${subnet}.${n + 1}`;
    const payload = Buffer.from(Array.from({ length: 26 + 29 * n }, (__, i) => i * 7 + n + round));
    return packet(from, to, { dst, payload, id: round, ttl: ttl + n });
  });

/** The program has the NICs `inner`, which are joined to `outer`. `look` is given its pid. */
async function expectForwarding({ inner, outer, eal: ealArguments = [], options = [], look }) {
  const eal = await Eal.init({ pci: outer });
  const ends = outer.map((address) => eal.port(address));
  await startAll(ends);
  writeFileSync('/tmp/routes', ROUTES);
  const program = await startProgram(
    example(
      'l3fwd-graph',
      ...inner.flatMap((address) => ['-a', address]),
      ...ealArguments,
      ...['--', '-p', '3', '--routes', '/tmp/routes', '--json', ...options],
      ...outer.flatMap((address, port) => ['--eth-dest', `${port},${macOf(address)}`]),
    ),
    'forwarding by 4 routes',
  );

  // These go first, so that the frames behind them show that they were read and not sent on.
  const strays = [
    { dst: '198.18.1.1', ttl: 1 },
    { dst: '2001:db8:1::1', ttl: 1 },
    { dst: '198.18.1.1', corrupt: true },
    { dst: '203.0.113.1' },
  ];
  ends[0].send(strays.map((fields) => packet(outer[0], inner[0], fields)));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [from, to] of [
      [0, 1],
      [1, 0],
    ]) {
      ends[from].send(batch(outer[from], inner[from], to, round, 2));
      const expected = batch(inner[to], outer[to], to, round, 1);
      assert.deepEqual(hex(await collect(ends[to], BATCH)), hex(expected));
    }
  }
  look?.(program.pid);

  const { stdout, stderr } = await program.stop();
  assert.doesNotMatch(stderr, /warning/);
  const { seconds, mpps, ...counts } = JSON.parse(stdout.trimEnd().split('\n').at(-1));
  const forwarded = 2 * ROUNDS * BATCH;
  assert.deepEqual(counts, {
    received: forwarded + strays.length,
    forwarded,
    dropped: { ttlExpired: 2, badChecksum: 1, noRoute: 1 },
  });
  assert.ok(seconds > 0);
  assert.equal(mpps, forwarded / seconds / 1e6);
  for (const end of ends) assert.deepEqual(end.receive(), []);
  await eal.close();
}

check('forwards between two drivers', { hugepages: 256, vfio: [...E1000, ...VIRTIO] }, () =>
  expectForwarding({ inner: [E1000[1], VIRTIO[0]], outer: [E1000[0], VIRTIO[1]] }),
);

const numa = { guest: 'numa', hugepages: [128, 128], vfio: [...VIRTIO, ...FAR] };
check('forwards on an isolated CPU of the second node', numa, () =>
  expectForwarding({
    inner: FAR,
    outer: VIRTIO,
    eal: ['-l', '2,3'],
    options: ['--config', '(0,0,3),(1,0,3)'],
    look(pid) {
      assert.deepEqual(affinities(pid), { lcores: ['3'], others: ['0-2'] });
      // Its pool has some 6,000 mbufs of over 2 kB.
      assert.ok(hugepagesInUse(1) >= 12, `${hugepagesInUse(1)} MB on node 1`);
    },
  }),
);
