const { Hash, Rcu, Toeplitz } = require('node-dpdk');
const { useDpdkHashes } = require('../support/dpdk-hashes');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { crc32c, toeplitz } = require('../support/hashes');
const { seeded } = require('../support/random');
const { detached } = require('../support/threads');

const t = useEal();
const dpdkHashes = useDpdkHashes();
beforeEach(() => t.init());

const keyOf = (n) => Uint32Array.of(n);
const range = (count, from = 0) => Array.from({ length: count }, (_, n) => from + n);
const contents = (table) => new Map([...table].map(([key, value]) => [key.readUInt32LE(), value]));
/** Under this, every key has the same two buckets. */
const COLLIDING = { hashFunction: new Toeplitz(Buffer.alloc(8)) };

test('signatures are those of the chosen function', () => {
  const random = seeded('signatures');
  const keys = range(36, 1).map((size) => random.bytes(size));
  const signatures = (options) =>
    keys.map((key) => new Hash({ capacity: 8, keySize: key.length, ...options }).signature(key));
  const own = random.bytes(40);
  expect(signatures()).toEqual(keys.map((key) => crc32c(key, 0)));
  expect(signatures({ seed: 0xfffffffe })).toEqual(keys.map((key) => crc32c(key, 0xfffffffe)));
  expect(signatures({ hashFunction: 'jhash', seed: 5 })).toEqual(
    dpdkHashes(keys.map((key) => ['jhash', 5, key])),
  );
  expect(signatures({ hashFunction: 'toeplitz' })).toEqual(
    keys.map((key) => toeplitz(Toeplitz.standardKey, key)),
  );
  expect(signatures({ hashFunction: new Toeplitz(own) })).toEqual(
    keys.map((key) => toeplitz(own, key)),
  );
});

test('a precomputed signature finds the same entry, and a wrong one cannot hide one', async () => {
  const table = new Hash({ capacity: 1024, keySize: 4 });
  const [key, signature] = [keyOf(1), crc32c([1, 0, 0, 0], 0)];
  expect(table.set(key, 5, signature).get(key)).toBe(5);
  expect([table.get(key, signature), table.has(key, (signature ^ 0x10001) >>> 0)]).toEqual([
    5,
    false,
  ]);
  await expectMisuse(() => table.set(key, 6, 1), /signature must be the signature\(\) of this key/);
  await expectMisuse(() => table.delete(key, 1), /signature/);
  await expectMisuse(() => table.get(key, -1), /signature/);
  expect([table.get(key), table.delete(key, signature), table.size]).toEqual([5, true, 0]);
});

test.each([1, 7, 8, 100, 4096])(
  'a table of %i holds that many, each at a lasting position of its own',
  (capacity) => {
    const table = new Hash({ capacity, keySize: 4 });
    for (let round = 0; round < 3; round++) {
      const keys = range(capacity, round * capacity).map(keyOf);
      const positions = keys.map((key) => table.add(key, 1));
      expect(positions.toSorted((a, b) => a - b)).toEqual(range(capacity));
      expect([table.add(keyOf(-1), 1), table.lookup(keyOf(-1)), table.add(keys[0], 2)]).toEqual([
        -1,
        -1,
        positions[0],
      ]);
      expect(keys.map((key) => table.lookup(key))).toEqual(positions);
      expect(positions.map((position) => table.keyAt(position).readUInt32LE())).toEqual(
        keys.map(([n]) => n),
      );
      table.clear();
      expect(table.keyAt(positions[0])).toBeUndefined();
    }
  },
);

test('the key of all zeros is never added twice', () => {
  const table = new Hash({ capacity: 8, keySize: 4 });
  table.set(keyOf(1), 1).set(keyOf(0), 1).delete(keyOf(1));
  table.set(keyOf(0), 2);
  expect([table.get(keyOf(0)), table.delete(keyOf(0)), table.has(keyOf(0))]).toEqual([
    2,
    true,
    false,
  ]);
});

describe('in bulk', () => {
  test.each([0, 1, 63, 64, 65, 127, 3000])(
    '%i keys are added, found and deleted as one by one',
    (count) => {
      const random = seeded(count);
      const table = new Hash({ capacity: 4096, keySize: 4 });
      const anyKeys = () => Uint32Array.from({ length: count }, () => random.below(count));
      const [keys, values] = [anyKeys(), Float64Array.from(range(count), (n) => n * 2 ** 40)];
      const map = new Map([...keys].map((key, i) => [key, values[i]]));
      const positions = new Int32Array(count);
      const expectPositions = (asked) =>
        expect([...positions]).toEqual([...asked].map((n) => table.lookup(keyOf(n))));
      expect(table.addBulk(keys, values, { positions })).toBe(map.size);
      expect(contents(table)).toEqual(map);
      expectPositions(keys);

      const asked = anyKeys();
      const signatures = new Uint32Array(count);
      table.signatureBulk(asked, signatures);
      const hits = asked.filter((key) => map.has(key)).length;
      for (const options of [undefined, { positions }, { signatures }]) {
        expect(table.lookupBulk(asked, values.fill(7), options)).toBe(hits);
        expect([...values]).toEqual([...asked].map((key) => map.get(key) ?? -1));
      }
      expect(table.lookupBulk(asked, undefined, { positions: positions.fill(7) })).toBe(hits);
      expectPositions(asked);

      const deleted = [...asked].map((key) => map.delete(key));
      expect(table.deleteBulk(asked, { positions })).toBe(deleted.filter(Boolean).length);
      expect([...positions].map((position) => position >= 0)).toEqual(deleted);
      expect(contents(table)).toEqual(map);
    },
  );

  test('byte values lie side by side, with zeros for a miss', () => {
    const table = new Hash({ capacity: 8, keySize: 1, valueSize: 3 });
    table.addBulk(Buffer.from('ab'), Buffer.from('onetwo'));
    const values = Buffer.alloc(10, '.');
    expect(table.lookupBulk(Buffer.from('bxa'), values)).toBe(2);
    expect(values.toString()).toBe('two\0\0\0one.');
  });

  test('64 keys that all lie in extendable buckets are found', () => {
    const table = new Hash({ capacity: 256, keySize: 4, ...COLLIDING });
    table.addBulk(Uint32Array.from(range(256)), Float64Array.from(range(256)));
    const values = new Float64Array(64);
    expect(table.lookupBulk(Uint32Array.from(range(64, 100)), values)).toBe(64);
    expect([...values]).toEqual(range(64, 100));
  });

  test('keys that do not all fit, or wrong arrays, change nothing', async () => {
    const table = new Hash({ capacity: 10, keySize: 4 });
    table.set(keyOf(0), 100);
    const [keys, values] = [Uint32Array.from(range(11)), Float64Array.from(range(11))];
    await expectDpdkError(() => table.addBulk(keys, values), 'ENOSPC', /capacity of 10/);
    const two = keys.subarray(0, 2);
    for (const [call, message] of [
      [() => table.addBulk(two, Float64Array.of(1, -1)), /values\[1\] must be an integer/],
      [() => table.addBulk(two, Float64Array.of(1)), /values must have at least 2 elements/],
      [() => table.addBulk(two, [1, 2]), /values must be a Float64Array/],
      [() => table.addBulk(Buffer.alloc(6), values), /keys must have a multiple of 4 bytes/],
      [
        () => table.deleteBulk(two, { positions: new Int32Array(1) }),
        /positions must have at least 2/,
      ],
      [() => table.deleteBulk(detached(keyOf(0))), /keys is detached/],
      [() => table.lookupBulk(two, detached(new Float64Array(2))), /values is detached/],
      [
        () => table.lookupBulk(two, values, { signatures: values }),
        /signatures must be a Uint32Array/,
      ],
      [() => table.lookupBulk(two, values, { position: values }), /unknown key/],
      [() => table.keyAt(10), /position must be an integer from 0 to 9/],
    ]) {
      await expectMisuse(call, message);
    }
    expect(contents(table)).toEqual(new Map([[0, 100]]));
    expect(table.addBulk(keys.subarray(0, 10), values)).toBe(9);
  });
});

describe('without extendable buckets', () => {
  test('evicting any of its conflicts makes room for a key', async () => {
    const random = seeded('evict');
    const table = new Hash({ capacity: 2048, keySize: 4, extendable: false });
    const bucketsOf = (key) => {
      const signature = crc32c(key, 0);
      return [signature & 255, (signature ^ (signature >>> 16)) & 255];
    };
    let evictions = 0;
    while (evictions < 30) {
      const key = random.bytes(4);
      // Half of the buckets get all of the keys.
      if (bucketsOf(key).some((bucket) => bucket >= 128) || table.add(key, key[0]) >= 0) continue;
      await expectDpdkError(() => table.set(key, 0), 'ENOSPC', /buckets .* are full/);
      const conflicts = table.conflicts(key);
      expect(new Set(conflicts.map(([other]) => other.toString('hex'))).size).toBe(
        8 * new Set(bucketsOf(key)).size,
      );
      for (const [other, value] of conflicts) {
        expect(bucketsOf(other).some((bucket) => bucketsOf(key).includes(bucket))).toBe(true);
        expect(value).toBe(other[0]);
      }
      table.delete(random.pick(conflicts)[0]);
      expect(table.add(key, key[0])).toBeGreaterThanOrEqual(0);
      evictions++;
    }
  });

  test('conflicts lists only what is there', () => {
    const table = new Hash({
      capacity: 64,
      keySize: 4,
      valueSize: 1,
      extendable: false,
      ...COLLIDING,
    });
    expect(table.conflicts(keyOf(9))).toEqual([]);
    table.set(keyOf(1), Buffer.of(7));
    expect(table.conflicts(keyOf(9))).toEqual([[Buffer.of(1, 0, 0, 0), Buffer.of(7)]]);
    expect(range(20, 2).filter((n) => table.add(keyOf(n), Buffer.of(n)) >= 0)).toHaveLength(15);
  });
});

describe('with an Rcu', () => {
  test("a deleted entry's position waits for its readers, who are named", async () => {
    const rcu = new Rcu();
    const reader = rcu.register('the dawdler');
    const table = new Hash({ capacity: 8, keySize: 4, rcu });
    rcu.close();
    reader.online();
    const positions = range(8).map((n) => table.add(keyOf(n), n));
    table.delete(keyOf(3));
    await expectDpdkError(
      () => table.set(keyOf(8), 8),
      'ENOSPC',
      /1 deleted entries wait for the dawdler/,
    );
    expect(table.set(keyOf(0), 9).size).toBe(7);
    reader.quiescent();
    expect(table.add(keyOf(8), 8)).toBe(positions[3]);
  });

  test('a batch that does not fit uses up no position', async () => {
    const rcu = new Rcu();
    const table = new Hash({ capacity: 16, keySize: 4, rcu });
    rcu.register().online();
    const add = (keys) => table.addBulk(Uint32Array.from(keys), new Float64Array(keys.length));
    await expectDpdkError(() => add(range(17)), 'ENOSPC', /room for only 16 more/);
    expect(add([...range(16), 3])).toBe(16);
  });

  test('churn in extendable buckets behind a stalled reader loses no capacity', () => {
    const rcu = new Rcu();
    const reader = rcu.register();
    const table = new Hash({ capacity: 64, keySize: 4, rcu, ...COLLIDING });
    reader.online();
    for (const n of range(16)) table.set(keyOf(n), n);
    for (const n of range(200, 16)) if (table.add(keyOf(n), n) >= 0) table.delete(keyOf(n));
    reader.quiescent();
    for (const n of range(48, 16)) table.set(keyOf(n), n);
    expect(table.size).toBe(64);
  });
});

test.each([
  [{ capacity: 0 }, /capacity must be an integer from 1/],
  [{ capacity: 2 ** 27 + 1 }, /capacity/],
  [{ capacity: 2 ** 24, keySize: 256 }, /capacity must be an integer from 1 to 15790319/],
  [{ keySize: 0 }, /keySize/],
  [{ keySize: 257 }, /keySize/],
  [{ valueSize: 0 }, /valueSize/],
  [{ valueSize: 65537 }, /valueSize/],
  [{ hashFunction: 'md5' }, /hashFunction must be one of/],
  [{ hashFunction: 'toeplitz', keySize: 37 }, /Toeplitz key is too short/],
  [{ hashFunction: 'toeplitz', seed: 1 }, /takes no seed/],
  [{ rcu: {} }, /rcu must be a Rcu/],
  [{ entries: 8 }, /unknown key 'entries'/],
])('%j is refused', (options, message) =>
  expectMisuse(() => new Hash({ capacity: 8, keySize: 4, ...options }), message),
);

test("the limits of memory, of openings and of DPDK's zones are errors, and pass", async () => {
  const huge = { capacity: 2 ** 27, keySize: 4, valueSize: 65536 };
  await expectDpdkError(() => new Hash(huge), 'ENOMEM', /more memory than the system has/);

  const tables = [new Hash({ capacity: 8, keySize: 4 })];
  await expectDpdkError(
    () => {
      for (;;) tables.push(Hash.from(tables[0]));
    },
    'ENOSPC',
    /open 256 times/,
  );
  expect(tables).toHaveLength(256);
  await expectDpdkError(
    () => {
      for (;;) tables.push(new Hash({ capacity: 8, keySize: 4 }));
    },
    'ENOSPC',
    /no memory zone/,
  );
  tables.pop().close();
  expect(new Hash({ capacity: 8, keySize: 4 }).size).toBe(0);
});
