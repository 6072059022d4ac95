const fs = require('node:fs');
const { Toeplitz } = require('node-dpdk');
const { useDpdkHashes } = require('../support/dpdk-hashes');
const { expectDpdkError, expectMisuse } = require('../support/eal');
const { toeplitz: model } = require('../support/hashes');
const { seeded } = require('../support/random');
const { useWorkers, detached } = require('../support/threads');

const inWorker = useWorkers();
const dpdkHashes = useDpdkHashes();
const flags = fs
  .readFileSync('/proc/cpuinfo', 'utf8')
  .match(/^flags.*/m)[0]
  .split(' ');
const hasGfni = ['gfni', 'avx512bw', 'avx512dq', 'avx512vl', 'avx512vbmi'].every((flag) =>
  flags.includes(flag),
);
const METHODS = hasGfni ? ['gfni', 'table'] : ['table'];

// From Microsoft's "Verifying the RSS Hash Calculation": the hash without ports, then with them.
const MICROSOFT = [
  ['66.9.149.187', 2794, '161.142.100.80', 1766, 0x323e8fc2, 0x51ccc178],
  ['199.92.111.2', 14230, '65.69.140.83', 4739, 0xd718262a, 0xc626b0ea],
  ['24.19.198.95', 12898, '12.22.207.184', 38024, 0xd2d0a5de, 0x5c2b394a],
  ['38.27.205.30', 48228, '209.142.163.6', 2217, 0x82989176, 0xafc7327f],
  ['153.39.163.191', 44251, '202.188.127.2', 1303, 0x5d1809c5, 0x10e828a2],
  ['3ffe:2501:200:1fff::7', 2794, '3ffe:2501:200:3::1', 1766, 0x2cc18cd5, 0x40207d3d],
  ['3ffe:501:8::260:97ff:fe40:efab', 14230, 'ff02::1', 4739, 0x0f0c461c, 0xdde51bbf],
  [
    '3ffe:1900:4545:3:200:f8ff:fe21:67cf',
    44251,
    'fe80::200:f8ff:fe21:67cf',
    38024,
    0x4b61e985,
    0x02d1feef,
  ],
];

function bulk(toeplitz, tuples) {
  const out = new Uint32Array(tuples.length + 1);
  // At an odd address, which must make no difference.
  const packed = Buffer.concat([Buffer.of(0), ...tuples]).subarray(1);
  expect(toeplitz.hashBulk(packed, tuples[0].length, out)).toBe(tuples.length);
  expect(out.at(-1)).toBe(0);
  return [...out.subarray(0, -1)];
}

test('GFNI is chosen exactly where the CPU has it', async () => {
  expect(new Toeplitz().method).toBe(METHODS[0]);
  if (!hasGfni)
    await expectDpdkError(() => new Toeplitz(undefined, { method: 'gfni' }), 'ENOTSUP', /GFNI/);
});

if (!hasGfni) test.skip('by gfni: this CPU lacks GFNI or AVX-512', () => {});

describe.each(METHODS)('by %s', (method) => {
  test.each(MICROSOFT)(
    '%s gives the published values',
    (src, srcPort, dst, dstPort, ...expected) => {
      const toeplitz = new Toeplitz(Toeplitz.standardKey, { method });
      const tuples = [
        { src, dst },
        { src, dst, srcPort, dstPort },
      ];
      expect(tuples.map((tuple) => toeplitz.hash(tuple))).toEqual(expected);
      expect(tuples.flatMap((tuple) => bulk(toeplitz, [Toeplitz.tuple(tuple)]))).toEqual(expected);
    },
  );

  test.each([8, 40, 52, 67, 256])(
    'a key of %i bytes agrees with rte_softrss at every length',
    (keySize) => {
      const random = seeded(keySize);
      const key = random.bytes(keySize);
      const toeplitz = new Toeplitz(key, { method });
      const batches = Array.from({ length: keySize - 4 }, (_, n) =>
        Array.from({ length: 5 }, () => random.bytes(n + 1)),
      );
      // rte_softrss takes whole words, and zeros add nothing to a hash.
      const padded = (bytes) => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);
      const expected = dpdkHashes(
        batches.flat().map((tuple) => ['softrss', padded(key), padded(tuple)]),
      );
      expect(batches.flatMap((tuples) => bulk(toeplitz, tuples))).toEqual(expected);
      expect(batches.flat().map((tuple) => toeplitz.hash(tuple))).toEqual(expected);
    },
  );
});

test.each(MICROSOFT)(
  'the symmetric key gives both directions of %s one hash',
  (src, srcPort, dst, dstPort) => {
    const toeplitz = new Toeplitz(Toeplitz.symmetricKey);
    const forward = Toeplitz.tuple({ src, dst, srcPort, dstPort });
    expect(toeplitz.hash({ src: dst, dst: src, srcPort: dstPort, dstPort: srcPort })).toBe(
      model(Toeplitz.symmetricKey, forward),
    );
  },
);

test("a tuple's queue is the entry at its hash's low bits", () => {
  const reta = Array.from({ length: 128 }, (_, entry) => 1000 + entry);
  const queues = MICROSOFT.map(([src, , dst]) => new Toeplitz().queue({ src, dst }, reta));
  expect(queues).toEqual(MICROSOFT.map((row) => 1000 + (row[4] & 127)));
});

test('it keeps a key of its own, and goes to a worker', async () => {
  const key = seeded(1).bytes(16);
  const expected = model(key, Buffer.from('abcd'));
  const toeplitz = new Toeplitz(key, { method: 'table' });
  key.fill(0);
  toeplitz.key.fill(0);
  const there = inWorker(
    ({ Toeplitz }, clone) => Toeplitz.from(clone).hash(Buffer.from('abcd')),
    toeplitz,
  );
  expect([toeplitz.hash(Buffer.from('abcd')), await there.done]).toEqual([expected, expected]);
  toeplitz.close();
  await expectDpdkError(() => toeplitz.hash(Buffer.from('abcd')), 'EBADF', /closed/);
});

test('wrong input is named, and nothing is written', async () => {
  const toeplitz = new Toeplitz(Buffer.alloc(16, 1));
  const out = new Uint32Array(2);
  const ones = (size) => Buffer.alloc(size, 1);
  for (const [call, message] of [
    [() => new Toeplitz(ones(7)), /length of key must be an integer from 8 to 256/],
    [() => new Toeplitz(ones(257)), /length of key/],
    [() => new Toeplitz('6d5a'), /key must be a Buffer/],
    [() => Toeplitz.from({}), /shared must be a Toeplitz/],
    [
      () => toeplitz.hash(ones(13)),
      /key is too short: a tuple of 13 bytes needs 17, and it has 16/,
    ],
    [() => toeplitz.hash({ src: '::1', dst: '::2' }), /key is too short/],
    [() => toeplitz.hash(ones(0)), /length of tuple/],
    [() => toeplitz.hash([1, 2, 3, 4]), /tuple must be a Buffer/],
    [() => toeplitz.hash(null), /tuple must be/],
    [() => toeplitz.hash(detached(new Uint8Array(8))), /detached/],
    [() => toeplitz.hash({ src: '10.0.0.1', dst: '::2' }), /dst must be an IPv4 address/],
    [() => toeplitz.hash({ src: '10.0.0.1', dst: '10.0.0.2', srcPort: 1 }), /dstPort/],
    [() => toeplitz.hashBulk(ones(32), 16, out), /key is too short/],
    [() => toeplitz.hashBulk(ones(12), 0, out), /tupleSize/],
    [() => toeplitz.hashBulk(ones(13), 12, out), /multiple of 12 bytes/],
    [() => toeplitz.hashBulk(ones(36), 12, out), /out must have at least 3 elements/],
    [() => toeplitz.hashBulk(ones(12), 12, new Int32Array(1)), /out must be a Uint32Array/],
    [() => toeplitz.hashBulk(detached(new Uint8Array(12)), 12, out), /tuples is detached/],
    [() => toeplitz.queue(ones(12), []), /length of reta/],
    [() => toeplitz.queue(ones(12), 4), /reta must be an array/],
  ]) {
    await expectMisuse(call, message);
  }
  expect([...out]).toEqual([0, 0]);
});
