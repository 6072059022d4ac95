const { Hash, HashList, Rcu } = require('node-dpdk');
const { useEal, until } = require('../support/eal');
const { sampled, scaled } = require('../support/scale');
const { useWorkers, sharedWords } = require('../support/threads');

const t = useEal();
const inWorker = useWorkers();
beforeEach(() => t.init());

/** Runs readers until the writers are done. control[0] tells them to stop, and control[1] counts them. */
async function race(data, read, write) {
  const control = sharedWords(2);
  const readers = [0, 1].map(() => inWorker(read, { ...data, control }).done);
  await until(() => Atomics.load(control, 1) === 2);
  await Promise.all(
    [0, 1].map((id) => inWorker(write, { ...data, id, share: scaled(0.25, 1) }).done),
  );
  Atomics.store(control, 0, 1);
  return Promise.all(readers);
}

test('under churn, readers miss no lasting key, and see no freed or half-written value', async () => {
  // Nearly full, so that entries move between buckets and every freed slot is soon reused.
  const table = new Hash({ capacity: 256, keySize: 4, valueSize: 256 });
  // Each word of a value has its key, and a version.
  for (let key = 0; key < 200; key++)
    table.set(Uint32Array.of(key), new Uint32Array(64).fill(key << 16));

  const results = await race(
    { table },
    ({ Hash }, { table, control }) => {
      const mine = Hash.from(table);
      const keys = Uint32Array.from({ length: 400 }, (_, key) => key);
      const [values, positions] = [new Uint32Array(400 * 64), new Int32Array(400)];
      const found = { missed: 0, wrong: 0, changing: false };
      const verify = (key, words) =>
        words.every((word) => word === words[0] && word >>> 16 === key) || found.wrong++;
      for (Atomics.add(control, 1, 1); !Atomics.load(control, 0);) {
        mine.lookupBulk(keys, new Uint8Array(values.buffer), { positions });
        for (const key of keys) {
          if (positions[key] >= 0) verify(key, values.subarray(key * 64, key * 64 + 64));
          if (key < 200 && (positions[key] < 0 || !mine.has(keys.subarray(key, key + 1))))
            found.missed++;
          if (key >= 200 && positions[key] >= 0) found.changing = true;
        }
        for (const [key, value] of mine)
          verify(key.readUInt32LE(), new Uint32Array(new Uint8Array(value).buffer));
      }
      return found;
    },
    ({ Hash }, { table, id, share }) => {
      const mine = Hash.from(table);
      const [key, value] = [new Uint32Array(1), new Uint32Array(64)];
      const put = (n, version) => mine.set(key.fill(n), value.fill((n << 16) | (version & 0xffff)));
      for (let turn = 0; turn < 40_000 * share; turn++) {
        mine.delete(key.fill(200 + 100 * id + ((turn + 72) % 100)));
        put(200 + 100 * id + (turn % 100), turn);
        put(turn % 200, turn);
      }
    },
  );
  expect(results).toEqual(Array(2).fill({ missed: 0, wrong: 0, changing: true }));
  expect(table.size).toBe(256);
});

test("with an Rcu, a position stays a reader's until it reports", async () => {
  const rcu = new Rcu();
  const table = new Hash({ capacity: 512, keySize: 4, rcu });
  const results = await race(
    { table, rcu, owners: sharedWords(512) },
    ({ Hash, Rcu }, { table, rcu, owners, control }) => {
      const [mine, reader, key] = [Hash.from(table), Rcu.from(rcu).register(), new Uint32Array(1)];
      const found = { stolen: 0, held: false };
      reader.online();
      Atomics.add(control, 1, 1);
      for (let turn = 0; !Atomics.load(control, 0); turn++, reader.quiescent()) {
        const position = mine.lookup(key.fill(1 + (turn % 32)));
        if (position < 0 || Atomics.load(owners, position) !== key[0]) continue;
        found.held = true;
        for (let i = 0; i < 200; i++) if (Atomics.load(owners, position) !== key[0]) found.stolen++;
      }
      return found;
    },
    ({ Hash }, { table, owners, id, share }) => {
      const [mine, key] = [Hash.from(table), new Uint32Array(1)];
      const pause = new Int32Array(new SharedArrayBuffer(4));
      for (let turn = 0; turn < 10_000 * share; turn++) {
        mine.delete(key.fill(1 + 16 * id + (turn % 16)));
        let position;
        while ((position = mine.add(key, 0)) < 0) Atomics.wait(pause, 0, 0, 0.1);
        Atomics.store(owners, position, key[0]);
      }
    },
  );
  expect(results).toEqual(Array(2).fill({ stolen: 0, held: true }));
});

test.each(
  sampled([
    ['Hash', () => new Hash({ capacity: 90_000, keySize: 4 })],
    ['HashList', () => new HashList({ keySize: 4 })],
  ]),
)('several writers fill one %s', async (kind, make) => {
  const table = make();
  const write = (dpdk, { kind, table, id }) => {
    const [mine, key] = [dpdk[kind].from(table), new Uint32Array(1)];
    for (let n = id; n < 90_000; n += 3)
      mine.set(key.fill(n), 2 * n).set(key.fill(n % 100), 2 * (n % 100));
  };
  await Promise.all([0, 1, 2].map((id) => inWorker(write, { kind, table, id }).done));
  const right = [...table].filter(([key, value]) => value === 2 * key.readUInt32LE());
  expect([table.size, right.length]).toEqual([90_000, 90_000]);
});
