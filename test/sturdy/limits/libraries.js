const dpdk = require('node-dpdk');
const { times, named, zeros, costly, inStepsOf } = require('./support');

const { DeferQueue, Hash, HashList } = dpdk;

const predictable = (retaSize, helpers) =>
  new dpdk.PredictableRss({ retaSize, helpers, key: zeros(256) });

module.exports = {
  Rings: {
    '`elementSize`': inStepsOf(4, (elementSize) => new dpdk.Ring({ capacity: 1, elementSize })),
    'Bytes of elements': Object.assign((n) => new dpdk.Ring({ capacity: n / 4, elementSize: 4 }), {
      costly: true,
      step: 4,
      says: /to 268435456 .*1 GiB.*got 268435457/,
    }),
    "Bytes in a packet ring's frame"(n) {
      const ring = new dpdk.PacketRing({ capacity: 1 });
      ring.send([zeros(n)]);
      return ring.receive();
    },
    "Frames in a packet ring's `send`": (n) =>
      new dpdk.PacketRing({ capacity: 1 }).send(Array(n).fill(zeros(60))),
    "`max` of a packet ring's `receive`": (max) =>
      new dpdk.PacketRing({ capacity: 1 }).receive({ max }),
  },
  RCU: {
    '`Rcu` objects open at once': (n) => times(n, () => new dpdk.Rcu()),
    'Readers of one `Rcu`': (n, _, rcu = new dpdk.Rcu()) => times(n, () => rcu.register()),
    '`capacity` of a `DeferQueue`': (capacity) =>
      new DeferQueue(new dpdk.Rcu(), { capacity, free() {} }),
    'A finite `timeout`, in ms': (timeout) =>
      new dpdk.Rcu().synchronize({ timeout }).then(() => true),
  },
  Hash: {
    '`capacity`, with keys of up to 8 bytes': costly(
      (capacity) => new Hash({ capacity, keySize: 8 }),
    ),
    '`capacity`, with keys of 256 bytes': costly(
      (capacity) => new Hash({ capacity, keySize: 256 }),
    ),
    '`keySize`': (keySize) => new Hash({ capacity: 8, keySize }).set(zeros(keySize), 1),
    '`valueSize`': (valueSize) =>
      new Hash({ capacity: 8, keySize: 1, valueSize }).set(zeros(1), zeros(valueSize)),
    'Users of one table': (n, _, hash = new Hash({ capacity: 8, keySize: 1 })) =>
      times(n - 1, () => Hash.from(hash)),
    'Bytes in a `HashList` value': (n) => new HashList({ keySize: 1 }).set(zeros(1), zeros(n)),
    '`bucketLimit` of a `HashList`': (bucketLimit) => new HashList({ keySize: 1, bucketLimit }),
  },
  RSS: {
    'Bytes in a Toeplitz key': (n) => new dpdk.Toeplitz(zeros(n)),
    '`retaSize`': (n) => predictable(n, { port: { offset: 80, length: 16 } }),
    Helpers: (n) =>
      predictable(
        128,
        named(n, (index) => ({ offset: 96 * index, length: 16 })),
      ),
    'Bits in a helper': (length) => predictable(128, { address: { offset: 0, length } }),
    '`attempts` of `adjust`': (attempts) =>
      predictable(128, { port: { offset: 80, length: 16 } }).adjust('port', zeros(12), 1, {
        attempts,
      }),
  },
};
