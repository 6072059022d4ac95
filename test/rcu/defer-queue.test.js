const { setTimeout: sleep } = require('node:timers/promises');
const { DeferQueue, Rcu } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { useWorkers, sharedWords } = require('../support/threads');

const t = useEal();
const inWorker = useWorkers();
let rcu, reader, freed;
const free = (value) => freed.push(value);
const enqueue = (queue, ...values) => values.forEach((value) => queue.enqueue(value));

beforeEach(async () => {
  await t.init();
  rcu = new Rcu();
  reader = rcu.register('the reader');
  reader.online();
  freed = [];
});

test('values are freed in order, and only after their grace period', async () => {
  const lines = [];
  t.eal.on('log', ({ message }) => lines.push(message));
  const queue = new DeferQueue(rcu, { capacity: 8, free, triggerLimit: 8 });
  enqueue(queue, 'a', undefined, { c: 1 });
  expect([queue.reclaim(), queue.count]).toEqual([0, 3]);
  reader.quiescent();
  enqueue(queue, 'd');
  expect([queue.reclaim(1), queue.reclaim(), queue.count]).toEqual([1, 2, 1]);
  expect(freed).toEqual(['a', undefined, { c: 1 }]);
  await sleep(5);
  expect(lines.filter((line) => /token|reclaim/i.test(line))).toEqual([]);
  reader.close();
});

test('past the trigger limit, an enqueue reclaims one batch', () => {
  reader.offline();
  const queue = new DeferQueue(rcu, { capacity: 100, free, triggerLimit: 4, batchLimit: 3 });
  const count = Array.from({ length: 9 }, (_, n) => (queue.enqueue(n), queue.count));
  expect(count).toEqual([1, 2, 3, 4, 5, 3, 4, 5, 3]);
  expect(freed).toEqual([0, 1, 2, 3, 4, 5]);
});

test('it holds exactly its capacity, and a full one makes room if it can', async () => {
  const queue = new DeferQueue(rcu, { capacity: 5, free, triggerLimit: 5, batchLimit: 2 });
  enqueue(queue, 1, 2, 3, 4, 5);
  await expectDpdkError(() => queue.enqueue(6), 'ENOSPC', /all 5 values/);
  reader.offline();
  queue.enqueue(7);
  expect(freed).toEqual([1, 2]);
  await queue.close();
  expect(freed).toEqual([1, 2, 3, 4, 5, 7]);
});

test('closing waits for the readers and reclaims everything, or else stays open', async () => {
  const queue = new DeferQueue(rcu, { capacity: 8, free });
  enqueue(queue, 1, 2);
  rcu.close();
  await expectDpdkError(() => queue.close({ timeout: 5 }), 'ETIMEDOUT', /the reader/);
  queue.enqueue(3);
  const closing = queue[Symbol.asyncDispose]();
  await expectDpdkError(() => queue.enqueue(4), 'EBADF', /closed/);
  expect(freed).toEqual([]);
  reader.quiescent();
  await Promise.all([closing, queue.close()]);
  expect([freed, queue.count, queue.closed]).toEqual([[1, 2, 3], 0, true]);
});

test('closing the Eal reclaims everything, whatever the readers do', async () => {
  const queue = new DeferQueue(rcu, { capacity: 8, free });
  enqueue(queue, 1, 2);
  await t.eal.close();
  expect([freed, queue.closed, reader.closed]).toEqual([[1, 2], true, true]);
  await queue.close();
});

test('a callback may throw or use the queue, and each value still has one turn', async () => {
  const queue = new DeferQueue(rcu, {
    capacity: 3,
    free(value) {
      free(value);
      if (value === 1) queue.enqueue(4);
      if (value === 2) throw new Error('two');
    },
  });
  enqueue(queue, 1, 2, 3);
  reader.offline();
  expect(() => queue.reclaim()).toThrow('two');
  await queue.close();
  expect(freed).toEqual([1, 2, 3, 4]);
});

test('wrong options are named', async () => {
  const make = (options) => () => new DeferQueue(rcu, { capacity: 1, free, ...options });
  await expectMisuse(make({ capacity: 0 }), /capacity must be/);
  await expectMisuse(make({ capacity: 2 ** 22 + 1 }), /capacity must be/);
  await expectMisuse(make({ batchLimit: 0 }), /batchLimit/);
  await expectMisuse(make({ free: undefined }), /free must be a function/);
  await expectMisuse(() => new DeferQueue({}, { capacity: 1, free }), /rcu must be a Rcu/);
  rcu.close();
  await expectDpdkError(make(), 'EBADF', /closed/);
});

test('readers on other threads never see a record that has been freed', async () => {
  reader.close();
  // [0] is the published record, [1] the signal to stop, [2] counts the readers, and the rest are records.
  const memory = sharedWords(3 + 64);
  const spare = Array.from({ length: 63 }, (_, n) => 4 + n);
  [memory[0], memory[3]] = [3, 1];
  const readers = [0, 1].map(
    () =>
      inWorker(
        ({ Rcu }, { rcu, memory }) => {
          const mine = Rcu.from(rcu).register();
          mine.online();
          Atomics.add(memory, 2, 1);
          let [reads, dead] = [0, 0];
          for (; !Atomics.load(memory, 1); mine.quiescent(), reads++) {
            const record = Atomics.load(memory, 0);
            for (let i = 0; i < 50; i++) if (Atomics.load(memory, record) === 0) dead++;
          }
          return { dead, ran: reads > 0 };
        },
        { rcu, memory },
      ).done,
  );
  const queue = new DeferQueue(rcu, {
    capacity: 64,
    free: (record) => (Atomics.store(memory, record, 0), spare.push(record)),
  });
  while (Atomics.load(memory, 2) < 2) await sleep(1);
  for (let changes = 0; changes < 5000; changes++) {
    while (spare.length === 0 && queue.reclaim() === 0) await sleep(0);
    const record = spare.shift();
    Atomics.store(memory, record, 1);
    queue.enqueue(Atomics.exchange(memory, 0, record));
  }
  Atomics.store(memory, 1, 1);
  expect(await Promise.all(readers)).toEqual(Array(2).fill({ dead: 0, ran: true }));
});
