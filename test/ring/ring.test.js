const { Ring } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { detached } = require('../support/threads');

const t = useEal();
beforeEach(() => t.init());

const MODES = ['single', 'multi', 'rts', 'hts'];
const inPlace = (mode) => mode === 'single' || mode === 'hts';
const words = (...values) => Uint32Array.from(values);

function contents(ring) {
  const out = new Uint32Array(ring.capacity);
  return [...out.subarray(0, ring.peek(out))];
}

test.each(MODES.flatMap((producer) => MODES.map((consumer) => [producer, consumer])))(
  'a ring with a %s producer and a %s consumer acts as an array queue',
  (producer, consumer) => {
    const random = seeded(producer + consumer);
    for (const size of [4, 8, 12, 16, 20, 68]) {
      const capacity = random.pick([1, 2, 7, 8, 15, 16, 33]);
      const ring = new Ring({ capacity, elementSize: size, producer, consumer });
      const queue = [];
      const fresh = (count) => new Uint8Array(random.bytes(count * size));
      const push = (bytes, count) => {
        for (let i = 0; i < count; i++)
          queue.push(Buffer.from(bytes.slice(i * size, (i + 1) * size)));
      };
      const out = Buffer.alloc(40 * size);
      const expectOut = (count, expected) => {
        expect(count).toBe(expected.length);
        expect(out.toString('hex', 0, count * size)).toBe(Buffer.concat(expected).toString('hex'));
      };
      const steps = [
        (n, free, bytes = fresh(1)) => {
          expect(ring.enqueue(bytes)).toBe(free > 0);
          push(bytes, Math.min(free, 1));
        },
        (n, free, bytes = fresh(n)) => {
          expect(ring.enqueueBurst(bytes)).toBe(Math.min(n, free));
          push(bytes, Math.min(n, free));
        },
        (n, free, bytes = fresh(n + 1)) => {
          expect(ring.enqueueBulk(bytes, n)).toBe(n <= free ? n : 0);
          push(bytes, n <= free ? n : 0);
        },
        () => expect(ring.dequeue()).toEqual(queue.shift()),
        (n) => expectOut(ring.dequeueBurst(out, n), queue.splice(0, n)),
        (n) => expectOut(ring.dequeueBulk(out, n), n <= queue.length ? queue.splice(0, n) : []),
      ];
      if (inPlace(producer)) {
        steps.push((n, free, bytes = fresh(n)) => {
          const wanted = random.below(n + 1);
          let done = 0;
          const count = ring.unsafeEnqueueZeroCopy(n, (memory, offset, offered) => {
            const used = Math.min(offered, wanted - done);
            new Uint8Array(memory.buffer).set(
              bytes.subarray(done * size, (done += used) * size),
              offset,
            );
            return used;
          });
          expect(count).toBe(Math.min(wanted, free));
          push(bytes, count);
        });
      }
      if (inPlace(consumer)) {
        steps.push((n) => expectOut(ring.peek(out, n), queue.slice(0, n)));
        steps.push((n) => {
          const wanted = random.below(n + 1);
          let done = 0;
          const count = ring.unsafeDequeueZeroCopy(n, (memory, offset, offered) => {
            const used = Math.min(offered, wanted - done);
            out.set(new Uint8Array(memory.buffer, offset, used * size), done * size);
            done += used;
            return used;
          });
          expectOut(count, queue.splice(0, wanted));
        });
      }
      for (let step = 0; step < scaled(60, 250); step++) {
        const free = capacity - queue.length;
        expect([ring.count, ring.freeCount, ring.empty, ring.full]).toEqual([
          queue.length,
          free,
          free === capacity,
          free === 0,
        ]);
        random.pick(steps)(random.below(capacity + 3), free);
      }
    }
  },
);

test('any typed array is taken as its bytes, in shared memory too', () => {
  const ring = new Ring({ capacity: 4, elementSize: 8 });
  expect(ring).toMatchObject({ capacity: 4, elementSize: 8, producer: 'hts', consumer: 'hts' });
  ring.enqueueBurst(Float64Array.of(0, 1.5, 2.5).subarray(1));
  ring.enqueue(BigUint64Array.of(0x400c000000000000n));
  const out = new Float64Array(new SharedArrayBuffer(32));
  expect(ring.dequeueBurst(out)).toBe(3);
  expect([...out]).toEqual([1.5, 2.5, 3.5, 0]);
});

test('the largest element, and a ring too large for the EAL, pass whole', () => {
  const ring = new Ring({ capacity: 200, elementSize: 65536 });
  const element = seeded(1).bytes(65536);
  expect(ring.enqueue(element)).toBe(true);
  expect(ring.dequeue().equals(element)).toBe(true);
});

test.each([
  [{ capacity: 0, elementSize: 4 }, /capacity must be an integer from 1/],
  [{ capacity: 2 ** 28 + 1, elementSize: 4 }, /capacity .* at most 1 GiB/],
  [{ capacity: 2 ** 20, elementSize: 2048 }, /capacity .* to 524288/],
  [{ capacity: 1.5, elementSize: 4 }, /capacity/],
  [{ capacity: 8, elementSize: 0 }, /elementSize/],
  [{ capacity: 8, elementSize: 6 }, /elementSize must be a multiple of 4, got 6/],
  [{ capacity: 8, elementSize: 65540 }, /elementSize/],
  [{ capacity: 8, elementSize: 4, producer: 'sp' }, /producer must be one of 'single'/],
  [{ capacity: 8, elementSize: 4, size: 1 }, /unknown key 'size'/],
  [undefined, /options must be an object/],
])('%j is refused', (options, message) => expectMisuse(() => new Ring(options), message));

test('a wrong array is refused by every call, and changes nothing', async () => {
  const ring = new Ring({ capacity: 8, elementSize: 4 });
  ring.enqueueBurst(words(1, 2));
  const lying = Object.defineProperties(new Uint8Array(6), {
    length: { value: 8 },
    byteLength: { value: 8 },
  });
  for (const call of ['enqueueBurst', 'enqueueBulk', 'dequeueBurst', 'dequeueBulk', 'peek']) {
    for (const [array, message] of [
      [undefined, /elements must be a Buffer or typed array/],
      [[1, 2], /elements must be a Buffer or typed array/],
      [new Proxy(words(1), {}), /typed array/],
      [new Uint8Array(6), /a multiple of 4 bytes, got 6/],
      [lying, /got 6/],
      [new Uint8Array(9).subarray(1), /misaligned/],
      [detached(words(1, 2)), /detached/],
    ]) {
      await expectMisuse(() => ring[call](array), message);
    }
    await expectMisuse(() => ring[call](words(1, 2), 3), /count must be an integer from 0 to 2/);
    expect(ring[call](words())).toBe(0);
  }
  await expectMisuse(() => ring.enqueue(words(1, 2)), /element must have 4 bytes, got 8/);
  expect(contents(ring)).toEqual([1, 2]);
});

test('an array that was used before is noticed when it is detached or resized', async () => {
  const ring = new Ring({ capacity: 64, elementSize: 4 });
  const once = words(7);
  ring.enqueueBurst(once);
  await expectMisuse(() => ring.enqueueBurst(detached(once)), /detached/);

  const memory = new ArrayBuffer(8, { maxByteLength: 16 });
  const tracking = new Uint32Array(memory);
  expect([8, 4, 16].map((size) => (memory.resize(size), ring.enqueueBurst(tracking)))).toEqual([
    2, 1, 4,
  ]);
  const fixed = new Uint32Array(memory, 0, 4);
  ring.dequeueBurst(fixed);
  memory.resize(4);
  await expectMisuse(() => ring.dequeueBurst(fixed), /detached/);
});

test.each(['multi', 'rts'])(
  'peek and zero-copy say why they cannot work in %s mode',
  async (mode) => {
    const ring = new Ring({ capacity: 8, elementSize: 4, producer: mode, consumer: mode });
    await expectDpdkError(() => ring.peek(words(0)), 'ENOTSUP', /consumer .* single or hts/);
    await expectDpdkError(() => ring.unsafeEnqueueZeroCopy(1, () => 0), 'ENOTSUP', /producer/);
    await expectDpdkError(() => ring.unsafeDequeueZeroCopy(1, () => 0), 'ENOTSUP', /consumer/);
  },
);

describe.each(['single', 'hts'])('a zero-copy callback on a %s side', (mode) => {
  let ring;
  beforeEach(() => {
    ring = new Ring({ capacity: 8, elementSize: 4, producer: mode, consumer: mode });
    ring.enqueueBurst(words(1, 2));
  });

  test.each(['unsafeEnqueueZeroCopy', 'unsafeDequeueZeroCopy'])(
    'of %s that fails changes nothing',
    async (call) => {
      const thrown = new Error('mine');
      expect(() =>
        ring[call](2, () => {
          throw thrown;
        }),
      ).toThrow(thrown);
      await expectMisuse(
        () => ring[call](2, () => 3),
        /callback's result must be an integer from 0 to 2/,
      );
      await expectMisuse(() => ring[call](2, () => undefined), /callback's result/);
      await expectDpdkError(
        () => ring[call](1, () => ring[call](1, () => 1)),
        'EBUSY',
        /on this thread/,
      );
      expect(contents(ring)).toEqual([1, 2]);
    },
  );

  test('may use the other side, but not its own', async () => {
    await expectDpdkError(
      () => ring.unsafeDequeueZeroCopy(1, () => ring.dequeue()),
      'EBUSY',
      /consumer/,
    );
    expect(ring.unsafeDequeueZeroCopy(1, () => ring.enqueueBurst(words(3)))).toBe(1);
    expect(contents(ring)).toEqual([2, 3]);
  });

  test('may close the ring, which takes the memory away', () => {
    let kept;
    expect(ring.unsafeDequeueZeroCopy(1, (memory) => ((kept = memory), ring.close(), 1))).toBe(1);
    expect(kept.buffer.byteLength).toBe(0);
  });
});
