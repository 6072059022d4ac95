const { setTimeout: sleep } = require('node:timers/promises');
const { Ring } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse, failureOf } = require('../support/eal');
const { inProcess } = require('../support/process');
const { sampled, scaled } = require('../support/scale');
const { useWorkers, sharedWords } = require('../support/threads');

const t = useEal();
const inWorker = useWorkers();
beforeEach(() => t.init());

const word = (value) => Uint32Array.of(value);

// Each element is its producer and its number in that producer's sequence.
function produce({ Ring }, { ring: shared, id, total }) {
  const ring = Ring.from(shared);
  const burst = new Uint32Array(2 * 24);
  const pause = new Int32Array(new SharedArrayBuffer(4));
  const inPlace = ['single', 'hts'].includes(ring.producer);
  for (let next = 0, turn = 0; next < total; turn++) {
    const count = Math.min(1 + (turn % 24), total - next);
    for (let i = 0; i < count; i++) burst.set([id, next + i], 2 * i);
    let done = 0;
    const fill = (memory, offset, room) => {
      new Uint32Array(memory.buffer, offset).set(burst.subarray(2 * done, 2 * (done += room)));
      return room;
    };
    const sent = [
      () => ring.enqueueBurst(burst, count),
      () => ring.enqueueBulk(burst, count),
      () => Number(ring.enqueue(burst.subarray(0, 2))),
      () => (inPlace ? ring.unsafeEnqueueZeroCopy(count, fill) : ring.enqueueBurst(burst, count)),
    ][turn % 4]();
    next += sent;
    if (sent === 0) Atomics.wait(pause, 0, 0, 0.05);
  }
}

async function consume({ Ring }, { ring: shared, total, seen, left }) {
  const ring = Ring.from(shared);
  const burst = new Uint32Array(2 * 17);
  const last = [];
  let reordered = 0;
  for (let turn = 0; Atomics.load(left, 0) > 0; turn++) {
    if (turn % 5 === 0 && ring.consumer === 'hts') ring.peek(burst);
    const count = turn % 2 ? ring.dequeueBurst(burst) : ring.dequeueBulk(burst, 3);
    for (let i = 0; i < count; i++) {
      const [id, number] = burst.subarray(2 * i);
      if (number <= last[id]) reordered++;
      last[id] = number;
      Atomics.add(seen, id * total + number, 1);
    }
    Atomics.sub(left, 0, count);
    if (ring.empty) await ring.wait({ signal: AbortSignal.timeout(20) }).catch(() => {});
  }
  return reordered;
}

test.each(
  sampled([
    ['single', 'single'],
    ['single', 'multi'],
    ['multi', 'single'],
    ['multi', 'multi'],
    ['rts', 'rts'],
    ['hts', 'hts'],
    ['rts', 'hts'],
    ['hts', 'rts'],
  ]),
)('%s producers and %s consumers lose, double and reorder nothing', async (producer, consumer) => {
  const ring = new Ring({ capacity: 1000, elementSize: 8, producer, consumer });
  const [producers, consumers] = [producer, consumer].map((mode) => (mode === 'single' ? 1 : 3));
  const total = scaled(15_000, 60_000);
  const seen = sharedWords(producers * total);
  const left = sharedWords(1).fill(seen.length);
  const [reordered] = await Promise.all([
    Promise.all(
      Array.from({ length: consumers }, () => inWorker(consume, { ring, total, seen, left }).done),
    ),
    ...Array.from({ length: producers }, (_, id) => inWorker(produce, { ring, id, total }).done),
  ]);
  expect(reordered).toEqual(Array(consumers).fill(0));
  expect(seen.findIndex((times) => times !== 1)).toBe(-1);
  expect(ring.count).toBe(0);
});

test('a single side belongs to the first thread that uses it, until that closes it or ends', async () => {
  const ring = new Ring({
    capacity: 8,
    elementSize: 4,
    producer: 'single',
    consumer: 'single',
    name: 'jobs',
  });
  const holder = inWorker(
    async ({ Ring }, { ring }, port) => {
      Ring.from(ring).enqueue(Uint32Array.of(1));
      port.postMessage('holding');
      await new Promise((resolve) => port.once('message', resolve));
    },
    { ring },
  );
  await holder.next();
  const refusal = new RegExp(
    `ring 'jobs' has a single producer, which is worker thread ${holder.worker.threadId}`,
  );
  await expectDpdkError(() => ring.enqueue(word(2)), 'EBUSY', refusal);
  await expectDpdkError(() => ring.unsafeEnqueueZeroCopy(1, () => 1), 'EBUSY', refusal);
  expect(ring.count).toBe(1);
  await holder.worker.terminate();
  expect(ring.enqueue(word(2))).toBe(true);

  const second = Ring.from(ring);
  expect([ring.dequeue()[0], second.enqueue(word(3))]).toEqual([1, true]);
  const take = ({ Ring }, { ring }) => {
    try {
      return Ring.from(ring).dequeue()[0];
    } catch (error) {
      return error.reason;
    }
  };
  expect(await inWorker(take, { ring }).done).toMatch(/single consumer, which is the main thread/);
  ring.close();
  expect(await inWorker(take, { ring: second }).done).toBe(2);
});

test('a thread that is stuck in a zero-copy callback holds up others for a limited time', async () => {
  const ring = new Ring({ capacity: 8, elementSize: 4 });
  const stuck = inWorker(
    ({ Ring }, { ring }, port) => {
      const mine = Ring.from(ring);
      mine.unsafeEnqueueZeroCopy(4, () => {
        port.postMessage('inside');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
        return 0;
      });
      mine.unsafeEnqueueZeroCopy(4, () => {
        for (;;);
      });
    },
    { ring },
  );
  await stuck.next();
  const keepUsing = () => {
    for (;;) ring.enqueue(word(1)) && ring.dequeue();
  };
  await expectDpdkError(keepUsing, 'EBUSY', /over a second/);
  await stuck.worker.terminate();
  expect([ring.enqueue(word(1)), ring.count]).toEqual([true, 1]);
});

describe('waiting', () => {
  test('no wake-up is lost in a long game of ping-pong', async () => {
    const [there, back] = [0, 1].map(() => new Ring({ capacity: 1, elementSize: 4 }));
    const partner = inWorker(
      async ({ Ring }, rings) => {
        const back = Ring.from(rings.back);
        for await (const ball of Ring.from(rings.there)) {
          if (ball.readUInt32LE() === 0) break;
          back.enqueue(ball);
        }
        return 'done';
      },
      { there, back },
    );
    let expected = 5000;
    there.enqueue(word(expected));
    for await (const ball of back) {
      if (ball.readUInt32LE() !== expected) break;
      there.enqueue(word(--expected));
      if (expected === 0) break;
    }
    expect([expected, await partner.done]).toEqual([0, 'done']);
  });

  test('it sleeps, keeps the process alive meanwhile, and no longer afterwards', async () => {
    const result = await inProcess(async ({ Eal, Ring }) => {
      await Eal.init();
      const ring = new Ring({ capacity: 1, elementSize: 4 });
      const naps = () => process.resourceUsage().voluntaryContextSwitches;
      const [before, napsBefore] = [performance.eventLoopUtilization(), naps()];
      setTimeout(() => ring.enqueue(Uint32Array.of(1)), 300).unref();
      const woken = await ring.wait();
      // Polling each millisecond would take 300 naps.
      const slept = performance.eventLoopUtilization(before).idle > 0 && naps() - napsBefore < 100;
      ring.dequeue();
      const aborted = await ring
        .wait({ signal: AbortSignal.timeout(10) })
        .catch((error) => error.name);
      return { woken, slept, aborted };
    });
    expect(result).toEqual({ woken: true, slept: true, aborted: 'TimeoutError' });
  });

  test('an abort rejects with its reason, even while data keeps coming, and leaves other waiters', async () => {
    const ring = new Ring({ capacity: 8, elementSize: 4 });
    const controller = new AbortController();
    const [aborted, patient] = [
      failureOf(() => ring.values({ signal: controller.signal }).next()),
      ring.wait(),
    ];
    await sleep(5);
    controller.abort('enough');
    expect(await aborted).toBe('enough');
    ring.enqueue(word(1));
    expect(await patient).toBe(true);

    const endless = async () => {
      for await (const element of ring.values({ signal: AbortSignal.timeout(10) }))
        ring.enqueue(element);
    };
    expect((await failureOf(endless)).name).toBe('TimeoutError');
    expect(ring.count).toBe(1);
    await expectMisuse(() => ring.wait({ signal: true }), /signal must be an AbortSignal/);
  });

  test('leaving a loop loses nothing, and closing ends one', async () => {
    const ring = new Ring({ capacity: 8, elementSize: 4 });
    ring.enqueueBurst(Uint32Array.of(1, 2, 3, 4));
    for await (const element of ring) if (element[0] === 1) break;
    setTimeout(() => ring.close(), 20);
    const bursts = [];
    for await (const burst of ring.bursts({ max: 2 })) bursts.push(burst.toString('hex'));
    expect(bursts).toEqual(['0200000003000000', '04000000']);
    expect(await ring.wait()).toBe(false);
  });

  test('closing the Eal wakes a waiting worker', async () => {
    const ring = new Ring({ capacity: 8, elementSize: 4 });
    const waiter = inWorker(
      ({ Ring }, { ring }, port) => {
        const waiting = Ring.from(ring).wait();
        port.postMessage('waiting');
        return waiting;
      },
      { ring },
    );
    await waiter.next();
    await sleep(10);
    await t.eal.close();
    expect(await waiter.done).toBe(false);
  });

  test('a waiter that is terminated does not trouble the producer', async () => {
    const ring = new Ring({ capacity: 64, elementSize: 4 });
    for (let round = 0; round < 5; round++) {
      const waiter = inWorker(
        async ({ Ring }, { ring }, port) => {
          const mine = Ring.from(ring);
          port.postMessage('waiting');
          for await (const burst of mine.bursts()) burst.fill(0);
        },
        { ring },
      );
      await waiter.next();
      let ended = false;
      waiter.worker.terminate().then(() => (ended = true));
      for (; !ended; await sleep(0)) for (let i = 0; i < 2000; i++) ring.enqueue(word(i));
      ring.dequeueBurst(new Uint32Array(64));
      expect([ring.enqueue(word(1)), ring.count]).toEqual([true, 1]);
    }
  });
});
