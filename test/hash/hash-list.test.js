const { HashList } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { seeded } = require('../support/random');

const t = useEal();
const key = new Uint32Array(1);

test('it doubles as buckets pass their limit, and no insert takes much memory', async () => {
  await t.init();
  const buckets = [2, 32].map((bucketLimit) => {
    const list = new HashList({ keySize: 4, bucketLimit });
    const sizes = new Set([list.buckets]);
    let mostTaken = 0;
    for (let n = 0, before = 0; n < 300_000; n++, before = list.memoryUsed) {
      sizes.add(list.set(key.fill(n), n).buckets);
      mostTaken = Math.max(mostTaken, list.memoryUsed - before);
    }
    expect([...sizes]).toEqual([...sizes].map((_, doublings) => 2 ** doublings));
    expect(mostTaken).toBeLessThanOrEqual(2 ** 20);
    let right = 0;
    for (let n = 0; n < 310_000; n++)
      if (list.get(key.fill(n)) === (n < 300_000 ? n : undefined)) right++;
    expect(right).toBe(310_000);
    return list.buckets;
  });
  expect(buckets[0]).toBeGreaterThanOrEqual(300_000 / 2);
  expect(buckets[0]).toBeLessThanOrEqual(300_000 * 2);
  expect(buckets[1]).toBeGreaterThanOrEqual(300_000 / 32);
  expect(buckets[1]).toBeLessThan(300_000 / 4);
});

test('a value may change to any length, and its memory is reused', async () => {
  await t.init();
  const list = new HashList({ keySize: 256 });
  const bytes = seeded(1).bytes(65536);
  const [first, second] = [Buffer.alloc(256, 1), Buffer.alloc(256, 2)];
  const used = [0, 1].map(() => {
    for (let size = 0; size <= 65536; size += size < 2000 ? 1 : 397) {
      list.set(first, bytes.subarray(0, size)).set(second, bytes.subarray(size));
      expect(Buffer.concat([list.get(first), list.get(second)]).equals(bytes)).toBe(true);
    }
    return list.memoryUsed;
  });
  expect(used[1]).toBe(used[0]);
  list.clear();
  expect([list.memoryUsed, list.size, list.buckets]).toEqual([0, 0, 1]);
});

test('when memory runs out a set fails whole, and all that was there is still found', async () => {
  await t.init({ memory: 16 });
  const list = new HashList({ keySize: 4, bucketLimit: 1 });
  let count = 0;
  await expectDpdkError(
    () => {
      for (; ; count++) list.set(key.fill(count), count);
    },
    'ENOMEM',
    /hash list needs/,
  );
  await expectDpdkError(() => list.set(key.fill(0), Buffer.alloc(60_000)), 'ENOMEM', /needs/);
  let right = 0;
  for (let n = 0; n < count; n++) if (list.get(key.fill(n)) === n) right++;
  expect([list.size, right, [...list.values()].length]).toEqual([count, count, count]);
  expect(count).toBeGreaterThan(100_000);
  list.clear();
  expect(list.set(key, Buffer.alloc(60_000)).size).toBe(1);
});

test.each([
  [{}, /keySize/],
  [{ keySize: 257 }, /keySize/],
  [{ keySize: 4, bucketLimit: 0 }, /bucketLimit/],
  [{ keySize: 4, capacity: 8 }, /unknown key 'capacity'/],
])('%j is refused', (options, message) => expectMisuse(() => new HashList(options), message));
