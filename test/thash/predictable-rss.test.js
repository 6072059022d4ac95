const { PredictableRss } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { toeplitz: model } = require('../support/hashes');
const { seeded } = require('../support/random');

const t = useEal();
beforeEach(() => t.init());

const PORT = { dstPort: { offset: 80, length: 16 } };
const toBits = (bytes) => [...bytes].map((byte) => byte.toString(2).padStart(8, '0')).join('');
const outside = (bytes, { offset, length }) =>
  toBits(bytes).slice(0, offset) + toBits(bytes).slice(offset + length);

test('any set of helpers steers every tuple by its field alone, or is refused', () => {
  const random = seeded('helpers');
  let steered = 0;
  for (let round = 0; round < 150; round++) {
    const bits = 2 + random.below(11);
    const helpers = Object.fromEntries(
      Array.from({ length: 1 + random.below(3) }, (_, n) => {
        const length = bits + random.below(33 - bits);
        return [`h${n}`, { length, offset: random.below(36 * 8 - length + 1) }];
      }),
    );
    const options = {
      retaSize: 2 ** bits,
      helpers,
      minimal: random.below(2) === 0,
      ignorePeriodOverflow: random.below(4) > 0,
    };
    let rss;
    try {
      rss = new PredictableRss({ ...options, key: random.bytes(40) });
    } catch (error) {
      expect(error).toMatchObject({ name: 'DpdkError', operation: 'rte_thash_add_helper' });
      continue;
    }
    for (const [name, helper] of Object.entries(helpers)) {
      const [tuple, desired] = [random.bytes(36), random.below(2 ** 32)];
      let refusals = helper.length - bits > 2 ? 3 : 0;
      const adjusted = rss.adjust(name, tuple, desired, { accept: () => refusals-- === 0 });
      expect(model(rss.key, adjusted) % 2 ** bits).toBe(desired % 2 ** bits);
      expect(outside(adjusted, helper)).toBe(outside(tuple, helper));
      steered++;
    }
    rss.close();
  }
  expect(steered).toBeGreaterThan(200);
});

test('the complement, XORed into the port, brings a reply to the queue of its request', () => {
  const random = seeded('complement');
  const start = random.bytes(40);
  const rss = new PredictableRss({ retaSize: 128, helpers: PORT, key: start });
  // Only the 13 bits before bit 127 are rewritten.
  expect(outside(rss.key, { offset: 114, length: 13 })).toBe(
    outside(start, { offset: 114, length: 13 }),
  );
  for (let round = 0; round < 100; round++) {
    const [request, reply] = [random.bytes(12), random.bytes(12)];
    const bits = rss.complement('dstPort', rss.toeplitz.hash(reply), rss.toeplitz.hash(request));
    reply.writeUInt16BE(reply.readUInt16BE(10) ^ bits, 10);
    expect(model(rss.key, reply) & 127).toBe(model(rss.key, request) & 127);
  }
});

test('accept is offered every port that lands right, once', () => {
  const rss = new PredictableRss({ retaSize: 256, helpers: PORT });
  const tuple = seeded(2).bytes(12);
  const offered = [];
  const accept = (candidate) => (
    offered.push(candidate.readUInt16BE(10)),
    candidate.fill(0),
    false
  );
  expect(rss.adjust('dstPort', tuple, 77, { accept })).toBeUndefined();
  expect(tuple).toEqual(seeded(2).bytes(12));
  expect([offered.length, new Set(offered).size]).toEqual([256, 256]);
  for (const port of offered) {
    tuple.writeUInt16BE(port, 10);
    expect(model(rss.key, tuple) & 255).toBe(77);
  }
  rss.adjust('dstPort', tuple, 77, { accept, attempts: 3 });
  expect(offered).toHaveLength(259);
});

test('the search keeps to its range, going up from the field and then round', () => {
  const rss = new PredictableRss({ retaSize: 16, helpers: PORT });
  const tuple = seeded(3).bytes(12);
  const withPort = (port) => (tuple.writeUInt16BE(port, 10), tuple);
  const fitting = Array.from({ length: 100 }, (_, n) => 2003 + n).filter(
    (port) => (model(rss.key, withPort(port)) & 15) === 9,
  );
  for (const [start, firstOffered] of [
    [80, 0],
    [2048, 2048],
    [60000, 2096],
  ]) {
    const offered = [];
    const accept = (candidate) => offered.push(candidate.readUInt16BE(10)) < 0;
    rss.adjust('dstPort', withPort(start), 9, { accept, min: 2003, max: 2102 });
    expect(offered).toEqual([
      ...fitting.filter((port) => port >= firstOffered),
      ...fitting.filter((port) => port < firstOffered),
    ]);
  }
});

test('accept may throw, or close it', () => {
  const rss = new PredictableRss({ retaSize: 128, helpers: PORT });
  const adjust = (accept) => rss.adjust('dstPort', Buffer.alloc(12), 5, { accept });
  expect(() => adjust(() => JSON.parse('{'))).toThrow(/JSON/);
  expect(() => adjust(async () => false)).toThrow(/accept's result must be a boolean/);
  expect(adjust(() => (rss.close(), false))).toBeUndefined();
});

test('wrong input is named', async () => {
  const make = (options) => () => new PredictableRss({ retaSize: 128, helpers: PORT, ...options });
  const rss = make()();
  for (const [call, message] of [
    [make({ retaSize: 100 }), /retaSize must be a power of two/],
    [make({ retaSize: 2 }), /retaSize/],
    [make({ helpers: {} }), /number of helpers/],
    [make({ helpers: { a: { offset: 0, length: 6 } } }), /length must be an integer from 7 to 32/],
    [make({ key: Buffer.alloc(15) }), /key of 15 bytes is too short/],
    [() => rss.adjust('srcPort', Buffer.alloc(12), 0), /helper must be one of 'dstPort'/],
    [
      () => rss.adjust('dstPort', Buffer.alloc(8), 0),
      /length of tuple must be an integer from 12 to 36/,
    ],
    [() => rss.adjust('dstPort', Buffer.alloc(40), 0), /length of tuple/],
    [() => rss.adjust('dstPort', Buffer.alloc(13), 0), /multiple of 4/],
    [() => rss.adjust('dstPort', Buffer.alloc(12), -1), /desired/],
    [() => rss.adjust('dstPort', Buffer.alloc(12), 0, { attempts: 0 }), /attempts/],
    [
      () => rss.adjust('dstPort', Buffer.alloc(12), 0, { min: 9, max: 8 }),
      /max must be an integer from 9 to 65535/,
    ],
    [() => rss.complement('dstPort', 2 ** 32, 0), /hash/],
  ]) {
    await expectMisuse(call, message);
  }
  await expectDpdkError(make({ retaSize: 4, minimal: false }), 'ENOSPC', /period overflow/);
});
