// What all the objects that threads share have in common.
const dpdk = require('node-dpdk');
const { useEal, until, expectDpdkError, expectMisuse, failureOf } = require('../support/eal');
const { inProcess } = require('../support/process');
const { useScripts } = require('../support/scripts');
const { useWorkers } = require('../support/threads');

const { Hash, HashList, Rcu, Ring, Toeplitz, nodes } = dpdk;
const t = useEal();
const inWorker = useWorkers();
const { simple, listen } = useScripts(t);

// By class: its options, a change, and a reading that shows the change. All run on any thread.
const KINDS = {
  Ring: [
    { capacity: 8, elementSize: 4 },
    (ring) => ring.enqueue(Buffer.alloc(4)),
    (ring) => ring.count,
  ],
  PacketRing: [{ capacity: 8 }, (ring) => ring.send([Buffer.alloc(60)]), (ring) => ring.count],
  Rcu: [{}, (rcu) => rcu.start(), (rcu) => rcu.start() - 2],
  Hash: [
    { capacity: 8, keySize: 1 },
    (map) => map.set(Buffer.of(1), 1),
    (map) => map.get(Buffer.of(1)),
  ],
  HashList: [{ keySize: 1 }, (map) => map.set(Buffer.of(1), 1), (map) => map.get(Buffer.of(1))],
  PredictableRss: [
    { retaSize: 16, helpers: { port: { offset: 64, length: 16 } } },
    (rss) => rss.complement('port', 0, 1),
    (rss) => Math.sign(rss.complement('port', 0, 1)),
  ],
};

describe.each(Object.entries(KINDS))('a %s', (kind, [options, change, read]) => {
  const Class = dpdk[kind];

  test('needs an open Eal, and is closed with it', async () => {
    await expectDpdkError(() => new Class(options), 'EBADF', /no Eal is open/);
    await t.init();
    const object = new Class(options);
    const ticket = object.share();
    await t.eal.close();
    await t.init();
    expect(object.closed).toBe(true);
    await expectDpdkError(() => read(object), 'EBADF', /is closed/);
    await expectDpdkError(() => Class.from(ticket), 'EBADF', /closed/);
  });

  test('is the same object in a worker, by workerData or by message', async () => {
    await t.init();
    const [first, second] = [new Class(options), new Class(options)];
    const { worker, done } = inWorker(
      `async (dpdk, first, port) => {
        const second = await new Promise((resolve) => port.once('message', resolve));
        for (const clone of [first, second]) (${change})(dpdk.${kind}.from(clone));
      }`,
      first,
    );
    worker.postMessage(second);
    await done;
    expect([read(first), read(second)]).toEqual([1, 1]);
  });

  test('lives until its last user closes it', async () => {
    await t.init();
    const first = new Class(options);
    const clone = structuredClone(first);
    const second = Class.from(clone);
    change(first);
    first.close();
    first[Symbol.dispose]();
    expect([first.closed, second.closed, read(second)]).toEqual([true, false, 1]);
    await expectDpdkError(() => read(first), 'EBADF', /is closed/);
    await expectDpdkError(() => first.share(), 'EBADF', /is closed/);
    second.close();
    await expectDpdkError(() => Class.from(clone), 'EBADF', /closed/);
  });

  test('made in a worker ends with that, unless a ticket holds it', async () => {
    await t.init();
    const { clone, ticket } = await inWorker(`(dpdk) => {
      const [lost, kept] = [0, 1].map(() => new dpdk.${kind}(${JSON.stringify(options)}));
      (${change})(kept);
      return { clone: lost, ticket: kept.share() };
    }`).done;
    await expectDpdkError(() => Class.from(clone), 'EBADF', /closed/);
    expect(read(Class.from(ticket))).toBe(1);
    await expectDpdkError(() => Class.from(ticket), 'EBADF', /ticket has been used/);
  });

  test('is refused to a worker in mid-use when the Eal closes', async () => {
    await t.init();
    const user = inWorker(
      `(dpdk, clone, port) => {
        const object = dpdk.${kind}.from(clone);
        port.postMessage('using');
        try { for (;;) (${change})(object); } catch (error) { return [error.code, object.closed]; }
      }`,
      new Class(options),
    );
    await user.next();
    await t.eal.close();
    expect(await user.done).toEqual(['EBADF', true]);
  });

  test('cannot be opened from anything else', async () => {
    await t.init();
    const other = kind === 'Rcu' ? new HashList({ keySize: 1 }) : new Rcu();
    await expectMisuse(
      () => Class.from(other),
      new RegExp(`must be a ${kind}, got a (Rcu|HashList)`),
    );
    for (const wrong of [undefined, null, 7, {}, { dpdkShared: { kind, id: -1 } }]) {
      await expectMisuse(() => Class.from(wrong), new RegExp(`shared must be a ${kind}`));
    }
    const forged = { dpdkShared: { ...other.dpdkShared, kind } };
    await expectDpdkError(() => Class.from(forged), 'EBADF', /closed or of another process/);
  });

  test("arrives open in a script's options, and is held for as long as the script", async () => {
    await t.init();
    const object = new Class(options);
    const clone = structuredClone(object);
    const graph = t.graph({
      script: nodes.script(
        simple(`({ options, post }) => ({
          poll() {},
          message() {
            (${change})(options.deep[0].get('it'));
            post([options.object instanceof dpdk.${kind}, options.object === options.deep[0].get('it'), (${read})(options.object)]);
          },
        })`),
        { source: true, next: 'drop', options: { object, deep: [new Map([['it', object]])] } },
      ),
      drop: nodes.drop(),
    });
    const { messages } = listen(graph);
    await graph.start();
    object.close();
    graph.post('script', 0);
    await until(() => messages.length === 1);
    expect([...messages[0]]).toEqual([true, true, 1]);

    await graph.update({
      script: nodes.generator({ packets: [Buffer.alloc(60)], count: 1, next: 'drop' }),
    });
    await until(() => graph.stats().received === 1);
    await expectDpdkError(() => Class.from(clone), 'EBADF', /closed/);
  });
});

test('a closed object in the options fails the start, by the name of the node', async () => {
  await t.init();
  const table = new Hash({ capacity: 8, keySize: 4 });
  const options = { toeplitz: new Toeplitz(), table };
  const graph = t.graph({
    mine: nodes.script(simple('() => () => {}'), { source: true, next: 'drop', options }),
    drop: nodes.drop(),
  });
  table.close();
  expect(await failureOf(() => graph.start())).toMatchObject({
    code: 'EBADF',
    message: expect.stringMatching(/node 'mine': .*closed/),
  });
});

test('what only one thread could use is refused in the options', async () => {
  await t.init();
  const rcu = new Rcu();
  for (const [value, message] of [
    [rcu.share(), /options has a ticket/],
    [rcu.register(), /RcuReader, which cannot leave its thread/],
  ]) {
    const script = nodes.script(simple('() => () => {}'), {
      source: true,
      next: 'drop',
      options: new Map([[value, 1]]),
    });
    await expectMisuse(() => t.graph({ script, drop: nodes.drop() }).start(), message);
  }
});

test.each([
  [
    'a zero-copy callback',
    ({ Ring }) =>
      new Ring({ capacity: 1, elementSize: 4 }).unsafeEnqueueZeroCopy(1, () => {
        for (;;);
      }),
  ],
  [
    'an accept callback',
    ({ PredictableRss }) =>
      new PredictableRss({ retaSize: 4, helpers: { a: { offset: 0, length: 8 } } }).adjust(
        'a',
        Buffer.alloc(4),
        0,
        {
          accept() {
            for (;;);
          },
        },
      ),
  ],
  [
    'the making of an error',
    ({ Hash }) => {
      const full = new Hash({ capacity: 1, keySize: 1 }).set(Buffer.of(0), 0);
      for (;;) {
        try {
          full.set(Buffer.of(1), 1);
        } catch {
          continue;
        }
      }
    },
  ],
])("a setup's time may run out inside %s", async (_, endless) => {
  await t.init();
  const script = nodes.script(simple(`() => (${endless})(dpdk)`), { source: true, next: 'drop' });
  for (let round = 0; round < 3; round++) {
    const { message } = await failureOf(() =>
      t.graph({ script, drop: nodes.drop() }).start({ stallTimeout: 100 }),
    );
    expect(message).toMatch(/timed out/);
  }
});

test("closing gives DPDK's memory back, and running out of it is an error", async () => {
  await t.init({ memory: 16 });
  for (const make of [
    () => new Ring({ capacity: 200_000, elementSize: 8 }),
    () => new Hash({ capacity: 30_000, keySize: 16, valueSize: 8 }),
  ]) {
    const counts = [];
    for (let round = 0; round < 3; round++) {
      const all = [];
      await expectDpdkError(
        () => {
          for (;;) all.push(make());
        },
        'ENOMEM',
        /needs \d+ MB/,
      );
      counts.push(all.length);
      for (const object of all) object.close();
    }
    expect(counts[0]).toBeGreaterThan(2);
    expect(counts).toEqual(Array(3).fill(counts[0]));
  }
});

test('an object of another process is refused', async () => {
  await t.init();
  const clone = structuredClone(new Ring({ capacity: 8, elementSize: 4 }));
  const code = await inProcess(async ({ Eal, Ring }, foreign) => {
    await Eal.init();
    for (let i = 0; i < 200; i++) new Ring({ capacity: 8, elementSize: 4 });
    try {
      return Ring.from(foreign).count;
    } catch (error) {
      return error.code;
    }
  }, clone);
  expect(code).toBe('EBADF');
});

test.each(['exit', 'end'])('the process can %s with everything open and in use', async (how) => {
  await inProcess(async ({ Eal, Hash, PacketRing, Rcu, DeferQueue }, exit) => {
    await Eal.init();
    const rcu = new Rcu();
    rcu.register().online();
    new DeferQueue(rcu, { capacity: 4, free() {} }).enqueue(1);
    new PacketRing({ capacity: 8 }).send([Buffer.alloc(60)]);
    const { Worker } = require('node:worker_threads');
    const worker = new Worker(
      `const { workerData, parentPort } = require('node:worker_threads');
       const table = require('node-dpdk').Hash.from(workerData);
       parentPort.postMessage(0);
       for (;;) table.set(Buffer.of(1), 1).delete(Buffer.of(1));`,
      { eval: true, workerData: new Hash({ capacity: 8, keySize: 1 }) },
    );
    await new Promise((resolve) => worker.once('message', resolve));
    worker.unref();
    if (exit) process.exit();
  }, how === 'exit');
});
