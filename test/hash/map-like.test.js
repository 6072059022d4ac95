// Hash and HashList against Map.
const { Hash, HashList } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { detached } = require('../support/threads');

const t = useEal();
beforeEach(() => t.init());

const hex = (value) => (typeof value === 'object' ? value.toString('hex') : value);
const listing = (entries) => [...entries].map(([key, value]) => `${hex(key)}=${hex(value)}`).sort();
const number = (random) => random.pick([0, 1, random.below(2 ** 32), Number.MAX_SAFE_INTEGER]);
const keyOf = (n) => Uint32Array.of(n);

const hash = (options) => (keySize) => new Hash({ capacity: 150, keySize, ...options });
const TABLES = [
  ['a crc Hash', hash(), number],
  [
    'a jhash Hash of bytes',
    hash({ hashFunction: 'jhash', seed: 9, valueSize: 5 }),
    (random) => random.bytes(5),
  ],
  [
    'a Toeplitz Hash of long values',
    hash({ hashFunction: 'toeplitz', valueSize: 70 }),
    (random) => random.bytes(70),
  ],
  ['a Hash of three', hash({ capacity: 3 }), number],
  [
    'a HashList',
    (keySize) => new HashList({ keySize, bucketLimit: 2 }),
    (random) =>
      random.below(3) ? random.bytes(random.pick([0, 1, 8, 9, 250, 700])) : number(random),
  ],
];

describe.each(TABLES)('%s', (_, make, anyValue) => {
  test.each([1, 13, 16, 36])('with %i-byte keys acts as a Map', async (keySize) => {
    const random = seeded(keySize);
    const table = make(keySize);
    const map = new Map();
    const keys = [
      Buffer.alloc(keySize),
      ...Array.from({ length: 2 * (table.capacity ?? 300) }, () => random.bytes(keySize)),
    ];
    for (let step = 0; step < scaled(400, 3000); step++) {
      const key = random.below(20) ? random.pick(keys) : keys[0];
      const action = random.below(1000);
      if (action < 550 && map.size === table.capacity && !map.has(hex(key))) {
        await expectDpdkError(
          () => table.set(key, anyValue(random)),
          'ENOSPC',
          /is full, at its capacity/,
        );
      } else if (action < 550) {
        const value = anyValue(random);
        table.set(key, value);
        map.set(hex(key), value);
      } else if (action < 800) {
        expect(table.delete(key)).toBe(map.delete(hex(key)));
      } else if (action === 999) {
        table.clear();
        map.clear();
      } else if (action > 990) {
        expect(listing(table)).toEqual(listing(map));
      }
      expect([hex(table.get(key)), table.has(key), table.size]).toEqual([
        hex(map.get(hex(key))),
        map.has(hex(key)),
        map.size,
      ]);
    }
    const seen = [];
    table.forEach((value, key, same) => same === table && seen.push([key, value]));
    expect(listing(seen)).toEqual(listing(map));
    expect([...table.keys()].map(hex).sort()).toEqual([...map.keys()].sort());
    expect([...table.values()].map(hex).sort()).toEqual([...map.values()].map(hex).sort());
  });

  test('refuses a wrong key or value, and stays as it was', async () => {
    const table = make(4);
    const value = anyValue(seeded(1));
    table.set(keyOf(1), value);
    for (const call of ['get', 'has', 'set', 'delete']) {
      const withKey = (key) => () => table[call](key, call === 'set' ? value : undefined);
      await expectMisuse(withKey(Buffer.alloc(5)), /key must have 4 bytes, got 5/);
      await expectMisuse(withKey('abcd'), /key must be a Buffer or typed array/);
      await expectMisuse(withKey(detached(keyOf(1))), /key is detached/);
    }
    for (const wrong of [-1, 1.5, 2 ** 53, NaN, '1', 1n, undefined, Buffer.alloc(65537)]) {
      await expectMisuse(() => table.set(keyOf(1), wrong), /value must/);
    }
    expect(listing(table)).toEqual([`01000000=${hex(value)}`]);
  });
});

test.each([
  ['Hash', () => new Hash({ capacity: 4096, keySize: 4 })],
  ['HashList', () => new HashList({ keySize: 4, bucketLimit: 2 })],
])(
  'a %s that changes while it is iterated gives each lasting entry once, and no deleted one',
  (_, make) => {
    const table = make();
    for (let n = 0; n < 600; n++) table.set(keyOf(n), n);
    const seen = [];
    const deleted = new Set();
    let next = 600;
    for (const [, n] of table) {
      expect(deleted.has(n)).toBe(false);
      seen.push(n);
      if (n < 300) deleted.add(n + 300) && table.delete(keyOf(n + 300));
      for (let i = 0; i < 8 && next < 4096; i++) table.set(keyOf(next), next++);
    }
    expect(seen.filter((n) => n < 300).sort((a, b) => a - b)).toEqual([...Array(300).keys()]);
    expect(new Set(seen).size).toBe(seen.length);
  },
);
