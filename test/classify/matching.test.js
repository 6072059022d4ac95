const { fiveTuple } = require('node-dpdk');
const model = require('../support/classifier');
const { useEal } = require('../support/eal');
const { ipv4, ipv6, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');

const { bestRule, classifierWith, frameOf, idsOf, keyIdsOf, portBytes } = model;
const t = useEal();
const times = (length, make) => Array.from({ length }, make);

test.each(scaled([1, 20], [1, 3, 20, 150]))(
  'agrees with a naive matcher as %i rules come and go',
  async (count) => {
    const random = seeded(`matcher ${count}`);
    const classifier = await classifierWith(t, []);
    const rules = new Map();
    const winners = new Set();
    for (let round = 0, next = 0; round < 6; round++) {
      const gone = [...rules.keys()].filter(() => random.below(3) > 0);
      const added = times(count, () => model.randomRule(random));
      await Promise.all([classifier.delete(gone), classifier.add(added)]);
      for (const id of gone) rules.delete(id);
      for (const rule of added) rules.set(next++, rule);

      const headers = times(600, () => model.randomHeader(random));
      const expected = headers.map((header) => bestRule(rules, header));
      expect(idsOf(classifier, headers.map(frameOf))).toEqual(expected);
      for (const id of expected) winners.add(id);
      for (const size of [13, 16, 37, 40]) {
        // A key always has ports.
        const keyed = headers
          .filter(({ family }) => family === 4 || size > 16)
          .map((header) => ({ ...header, ports: header.ports ?? [0, 0] }));
        expect(keyIdsOf(classifier, keyed, size)).toEqual(keyed.map((key) => bestRule(rules, key)));
      }
    }
    expect(winners.size).toBeGreaterThan(count / 4);
  },
);

test.each([0x0001, 0x8001, 0x00ff, 0x5555, 0x0ff0, 0xff00, 0xfffe])(
  'the port mask %i is right for every port',
  async (mask) => {
    const classifier = await classifierWith(t, [{ dstPort: { value: 0xb7a5, mask } }]);
    const keys = Buffer.alloc(16 * 65536);
    for (let port = 0; port < 65536; port++) keys.writeUInt16BE(port, 16 * port + 10);
    const results = new Int32Array(65536);
    classifier.classifyKeys(keys, results);
    expect(results.findIndex((id, port) => id !== ((port ^ 0xb7a5) & mask ? -1 : 0))).toBe(-1);
  },
);

test.each([64, 128, 256, 512])(
  'every burst size is right with vectors of %i bits',
  async (bits) => {
    async function main({ Eal, FlowClassifier }, width) {
      const eal = await Eal.init(['--no-pci', `--force-max-simd-bitwidth=${width}`]);
      const classifier = new FlowClassifier();
      await classifier.add(Array.from({ length: 300 }, (_, dstPort) => ({ dstPort })));
      const wrong = [];
      for (let count = 0; count <= 300; count++) {
        const [keys, results] = [Buffer.alloc(13 * count), new Int32Array(count + 1).fill(-7)];
        for (let n = 0; n < count; n++) keys.writeUInt16BE(n, 13 * n + 10);
        classifier.classifyKeys(keys, results, 13);
        if (results.some((id, n) => id !== (n < count ? n : -7))) wrong.push(count);
      }
      await eal.close();
      return wrong;
    }
    expect(await inProcess(main, bits)).toEqual([]);
  },
);

test('takes the keys that fiveTuple makes', async () => {
  const classifier = await classifierWith(t, [{ src: '::/0', srcPort: 7 }, { dst: '10.0.0.2' }]);
  const rest = { srcPort: 7, dstPort: 9, protocol: 6 };
  const keys = [
    fiveTuple({ src: '10.0.0.1', dst: '10.0.0.2', ...rest }, 40),
    fiveTuple({ src: '::1', dst: '::2', ...rest }, 40),
    fiveTuple({ src: '10.0.0.2', dst: '10.0.0.1', ...rest }, 40),
  ];
  const results = new Int32Array(3);
  classifier.classifyKeys(Buffer.concat(keys), results, 40);
  expect([...results]).toEqual([1, 0, -1]);
});

describe('awkward frames', () => {
  const RULES = [{ dstPort: 53 }, { dstPort: { from: 0, to: 1023 } }, { protocol: 17 }, {}];
  const [DNS, LOW, UDP, ANY] = RULES.keys();
  const payload = Buffer.concat([portBytes([999, 53]), Buffer.alloc(4)]);
  const extended = (protocol, ...header) =>
    ipv6({ protocol, payload: Buffer.concat([Buffer.from(header), payload]) });
  function fragment(word) {
    const frame = ipv4({ payload });
    frame.writeUInt16BE(word, 20);
    return frame;
  }

  test.each([
    ['two VLAN tags', ipv4({ payload, vlans: [1, 2] }), DNS],
    ['three VLAN tags', ipv4({ payload, vlans: [1, 2, 3] }), -1],
    ['IPv4 options', ipv4({ payload, options: Buffer.alloc(8, 1) }), DNS],
    ['an extension header', extended(60, 17, 0, 0, 0, 0, 0, 0, 0), DNS],
    ['real ports of zero', ipv4({ payload: Buffer.alloc(8) }), LOW],
    ["don't fragment", fragment(0x4000), DNS],
    ['a first fragment', fragment(0x2000), UDP],
    ['a later fragment', fragment(0x0001), UDP],
    ['an IPv6 fragment', extended(44, 17, 0, 0, 8, 0, 0, 0, 0), UDP],
    ['ICMP', ipv4({ payload, protocol: 1 }), ANY],
    ['no IP', numbered(1)[0], -1],
  ])('%s', async (_, frame, id) => {
    expect(idsOf(await classifierWith(t, RULES), [frame])).toEqual([id]);
  });

  test.each([
    [ipv4({ payload }), 34],
    [ipv6({ payload }), 54],
  ])('nothing is read past a cut %#', async (frame, headerEnd) => {
    const cuts = times(frame.length, (_, length) => frame.subarray(0, length));
    expect(idsOf(await classifierWith(t, RULES), cuts)).toEqual(
      cuts.map(({ length }) => (length < headerEnd ? -1 : length < headerEnd + 4 ? UDP : DNS)),
    );
  });

  test('no packet without ports matches when every rule names one', async () => {
    const classifier = await classifierWith(t, [{ dstPort: 0 }]);
    expect(idsOf(classifier, [fragment(1), ipv4({ payload: Buffer.alloc(8) })])).toEqual([-1, 0]);
  });
});
