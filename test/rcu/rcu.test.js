const { setTimeout: sleep } = require('node:timers/promises');
const { Rcu, nodes } = require('node-dpdk');
const { useEal, until, expectDpdkError, expectMisuse, failureOf } = require('../support/eal');
const { seeded } = require('../support/random');
const { useScripts } = require('../support/scripts');
const { useWorkers, sharedWords } = require('../support/threads');

const t = useEal();
const inWorker = useWorkers();
const { simple } = useScripts(t);
beforeEach(() => t.init());

test('a token passes once every reader that was online at its start has reported or left', () => {
  const random = seeded('tokens');
  const rcu = new Rcu();
  const readers = new Map();
  const tokens = [];
  const reported = (reader) => tokens.forEach(({ awaited }) => awaited.delete(reader));
  const steps = [
    () => readers.size < 4 && readers.set(rcu.register(), false),
    () =>
      tokens.push({
        token: rcu.start(),
        awaited: new Set([...readers.keys()].filter((r) => readers.get(r))),
      }),
    (reader) => reader && (reader.online(), readers.set(reader, true)),
    (reader) => reader && (reader.online(), readers.set(reader, true)),
    (reader) => reader && (reader.offline(), readers.set(reader, false), reported(reader)),
    (reader) => reader && (reader.quiescent(), reported(reader)),
    (reader) => reader && (reader.close(), readers.delete(reader), reported(reader)),
  ];
  const outcomes = new Set();
  for (let step = 0; step < 2000; step++) {
    random.pick(steps)(readers.size > 0 && random.pick([...readers.keys()]));
    const recent = tokens.slice(-6);
    expect(recent.map(({ token }) => rcu.check(token))).toEqual(
      recent.map(({ awaited }) => awaited.size === 0),
    );
    expect(rcu.readers.filter(({ online }) => online)).toHaveLength(
      [...readers.values()].filter(Boolean).length,
    );
    for (const { awaited } of recent) outcomes.add(awaited.size === 0);
  }
  expect(outcomes.size).toBe(2);
});

test('synchronize waits for a reader, and at its timeout names only those that are late', async () => {
  const rcu = new Rcu({ name: 'config' });
  const [slow, prompt] = ['slow\x1b[0m', 'prompt', 'asleep'].map((name) => rcu.register(name));
  await rcu.synchronize({ timeout: 0 });
  slow.online();
  prompt.online();
  const late = failureOf(() => rcu.synchronize({ timeout: 20 }));
  prompt.offline();
  expect(await late).toMatchObject({
    code: 'ETIMEDOUT',
    reason: "Rcu 'config' had no quiescent state in 20 ms from: slow\\x1b[0m",
  });

  let done = false;
  const waiting = rcu.synchronize({ timeout: Infinity }).then(() => (done = true));
  await sleep(20);
  expect(done).toBe(false);
  slow.quiescent();
  await waiting;

  expect((await failureOf(() => rcu.synchronize({ signal: AbortSignal.timeout(5) }))).name).toBe(
    'TimeoutError',
  );
  const cut = rcu.synchronize();
  rcu.close();
  await expectDpdkError(() => cut, 'EBADF', /closed/);
});

test('a report inside a critical section is caught, and does not count', async () => {
  const rcu = new Rcu();
  const reader = rcu.register('r');
  await expectDpdkError(() => reader.lock(), 'EPERM', /offline/);
  reader.online();
  const token = rcu.start();
  reader.lock();
  reader.lock();
  reader.unlock();
  await expectDpdkError(
    () => reader.quiescent(),
    'EBUSY',
    /reader 'r' is inside a critical section/,
  );
  await expectDpdkError(() => reader.offline(), 'EBUSY', /critical section/);
  reader.online();
  reader.unlock();
  await expectDpdkError(() => reader.unlock(), 'EPERM', /no critical section/);
  await expectDpdkError(() => reader.read(() => reader.quiescent()), 'EBUSY', /critical section/);

  const section = reader.read(() => sleep(5, 'value'));
  expect(() => reader.quiescent()).toThrow(/critical section/);
  expect([await section, reader.read(() => 7), rcu.check(token)]).toEqual(['value', 7, false]);
  reader.quiescent();
  expect(rcu.check(token)).toBe(true);
});

test('a thread that ends is unregistered', async () => {
  const rcu = new Rcu();
  const { worker, next } = inWorker(({ Rcu }, rcu, port) => {
    const reader = Rcu.from(rcu).register();
    reader.online();
    reader.lock();
    port.postMessage('reading');
    for (;;);
  }, rcu);
  await next();
  await expectDpdkError(
    () => rcu.synchronize({ timeout: 10 }),
    'ETIMEDOUT',
    `worker thread ${worker.threadId}`,
  );
  await Promise.all([rcu.synchronize(), worker.terminate()]);
  expect(rcu.readers).toEqual([]);
});

describe('lcores', () => {
  // It stays inside one call for as long as gate[0] is set, and says so in gate[1].
  const gated = () =>
    simple(`({ options: { gate } }) => {
      const hold = () => {
        Atomics.store(gate, 1, 1);
        Atomics.wait(gate, 0, 1);
        Atomics.store(gate, 1, 0);
      };
      return { poll: () => Atomics.load(gate, 2) && hold(), message: hold };
    }`);

  test.each(['a walk', 'a message handler'])(
    'hold up a grace period for as long as %s',
    async (where) => {
      const gate = sharedWords(3);
      const before = new Rcu();
      const graph = t.graph({
        script: nodes.script(gated(), { source: true, next: 'drop', options: { gate } }),
        drop: nodes.drop(),
      });
      await graph.start({ stallTimeout: 30_000 });
      await until(() => before.readers.length === 1);
      await before.synchronize();

      gate[0] = 1;
      if (where === 'a walk') gate[2] = 1;
      else graph.post('script', 0);
      await until(() => Atomics.load(gate, 1) === 1);
      const during = new Rcu();
      for (const rcu of [before, during]) {
        await expectDpdkError(
          () => rcu.synchronize({ timeout: 10 }),
          'ETIMEDOUT',
          /from: lcore 0 of a graph/,
        );
      }
      Atomics.store(gate, 0, 0);
      Atomics.notify(gate, 0);
      await Promise.all([before.synchronize(), during.synchronize()]);
      await graph.stop();
      expect([before.readers, during.readers]).toEqual([[], []]);
    },
  );

  test('report under traffic, while Rcu objects come and go', async () => {
    const graph = t.graph({
      traffic: nodes.generator({ packets: [Buffer.alloc(60)], next: 'drop' }),
      drop: nodes.drop(),
    });
    await graph.start();
    await until(() => graph.stats().received > 0);
    for (let round = 0; round < 100; round++) {
      const rcu = new Rcu();
      expect(rcu.readers.map(({ name }) => name)).toEqual(['lcore 0 of a graph']);
      await rcu.synchronize();
      rcu.close();
    }
  });
});

test('limits and wrong arguments are named', async () => {
  const rcu = new Rcu();
  const readers = Array.from({ length: 256 }, () => rcu.register());
  await expectDpdkError(() => rcu.register(), 'ENOSPC', /256 readers/);
  readers[0].close();
  await expectDpdkError(() => readers[0].online(), 'EBADF', /closed/);
  expect(rcu.register('again').name).toBe('again');

  for (let open = 1; open < 64; open++) new Rcu();
  await expectDpdkError(() => new Rcu(), 'ENOSPC', /64 Rcu objects/);

  await expectMisuse(
    () => rcu.check(rcu.start() + 1),
    /token must be a result of this Rcu's start/,
  );
  await expectMisuse(() => rcu.check('1'), /token/);
  await expectMisuse(() => rcu.register(''), /name/);
  await expectMisuse(() => rcu.synchronize({ timeout: -1 }), /timeout/);
  await expectMisuse(() => rcu.synchronize(100), /options must be an object/);
});
