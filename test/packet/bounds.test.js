// In a handler, a packet's view spans every other packet. Whatever the bytes and the calls, no
// byte outside the packet may be read or written.
const { Packet, subnet } = require('node-dpdk');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { members, partsOf } = require('./members');
const { builders, samples } = require('./samples');

const SAMPLES = Object.entries(samples(seeded('bounds')));
const ACCESSORS = Object.getOwnPropertyNames(DataView.prototype).filter((name) =>
  /^[gs]et/.test(name),
);
const CLEAR =
  /must be .+, got |past the packet's end|not part of the current|cannot be computed|header has no|is plain memory/s;

/** The view behind a packet. The API hides it, so it is caught as the packet uses it. */
function viewOf(packet) {
  const { setUint8 } = DataView.prototype;
  const views = [];
  DataView.prototype.setUint8 = function () {
    views.push(this);
  };
  try {
    packet.append(1);
    packet.trim(1);
  } finally {
    DataView.prototype.setUint8 = setUint8;
  }
  return views[0];
}

/** What was returned, in a form that can be compared. */
function summary(value) {
  if (ArrayBuffer.isView(value)) return Buffer.from(value).toString('hex');
  if (value instanceof Packet) return summary(value.toBuffer());
  if (typeof value !== 'object') return String(value);
  return /^(Object|Array)$/.test(value.constructor.name)
    ? JSON.stringify(value)
    : value.constructor.name;
}

/** A packet between canaries, on a view that notes each access. */
class Watched {
  constructor(bytes, canary) {
    this.bytes = bytes;
    this.packet = Packet.from(bytes);
    const view = (this.view = viewOf(this.packet));
    this.memory = Buffer.from(view.buffer);
    this.canaries = Buffer.alloc(this.memory.length, canary);
    this.home = this.packet.headroom;
    const watcher = Object.create(DataView.prototype);
    for (const name of ACCESSORS) {
      const [size, access] = [name.match(/\d+/)[0] / 8, DataView.prototype[name]];
      watcher[name] = (at, a, b) => {
        this.low = Math.min(this.low, at);
        this.high = Math.max(this.high, at + size);
        return access.call(view, at, a, b);
      };
    }
    Object.setPrototypeOf(view, watcher);
    this.surround();
    this.parts = this.watch('finding the headers', () => partsOf(this.packet));
  }

  surround() {
    this.start = this.packet.headroom;
    this.end = this.start + this.packet.length;
    this.canaries.copy(this.memory, 0, 0, this.start);
    this.canaries.copy(this.memory, this.end, this.end);
  }

  /** Only a resize may touch more than the packet had, and then only what it has afterwards. */
  watch(name, action) {
    [this.low, this.high] = [Infinity, -Infinity];
    const result = action();
    const { memory, canaries, packet } = this;
    const start = Math.min(this.start, packet.headroom);
    const end = Math.max(this.end, packet.headroom + packet.length);
    const intact =
      memory.compare(canaries, 0, start, 0, start) === 0 &&
      memory.compare(canaries, end, memory.length, end) === 0;
    if (!intact || !(this.low >= start && this.high <= end)) this.fail(name, 'left the packet');
    if (packet.headroom !== this.start || packet.length !== this.end - this.start) this.surround();
    return result;
  }

  run(part, member, args) {
    return this.watch(member.name, () => {
      try {
        return summary(member.run(this.parts[part], args));
      } catch (error) {
        if (/^(Type|Range)Error$/.test(error.name) && CLEAR.test(error.message)) return error.name;
        return this.fail(member.name, `threw ${error}`);
      }
    });
  }

  /** Undoes edits to what is left of a trimmed packet. */
  rewrite() {
    this.bytes.copy(this.memory, this.start, this.start - this.home, this.end - this.home);
  }

  /** Puts the first bytes back where they were, and points the headers at them. */
  restore() {
    const { packet, bytes, home } = this;
    if (this.start !== home || packet.length !== bytes.length) {
      if (this.start > home) packet.prepend(this.start - home);
      packet.append(bytes.length + home);
      packet.trimStart(home - packet.headroom);
      packet.trim(packet.length - bytes.length);
      this.surround();
    }
    this.rewrite();
  }

  fail(name, what) {
    throw new Error(`${name} ${what}, on ${this.bytes.toString('hex')}`);
  }
}

/** The same packet between two fillings, which must make no difference. */
class Twins {
  constructor(bytes) {
    this.both = [0x00, 0xff].map((canary) => new Watched(bytes, canary));
    this.parts = this.both[0].parts;
    if (this.both[1].parts.length !== this.parts.length) this.both[0].fail('headers', 'differ');
  }

  /** `makeArgs` is given the packet. */
  run(part, member, makeArgs) {
    const [a, b] = this.both;
    const [first, second] = this.both.map((one) => one.run(part, member, makeArgs(one.packet)));
    const same = a.memory.subarray(a.start, a.end).equals(b.memory.subarray(b.start, b.end));
    if (first !== second || !same) a.fail(member.name, 'depends on bytes outside the packet');
  }

  /** Runs every member, each from the first bytes. */
  runAll(argsFor) {
    this.parts.forEach((object, part) => {
      for (const member of members(object)) {
        for (const makeArgs of member.kind === 'get' ? [() => []] : argsFor(member)) {
          this.run(part, member, makeArgs);
          if (member.kind !== 'get') for (const one of this.both) one.restore();
        }
      }
    });
  }
}

const NET = subnet('10.0.0.0/8');
const CANDIDATES = [
  () => [],
  () => [true],
  (packet) => [packet.length - 1, 1],
  (packet) => [packet.length - 2, 1],
  (packet) => [packet.length - 4, 1],
  () => [1],
  ...[4, 6, 16].map((size) => () => [Buffer.alloc(size, 0xa5)]),
  () => [NET],
];

/** For each setter and method, the first candidate that it takes on some sample. */
const accepted = new Map();
const everyMember = new Set();
for (const [, bytes] of SAMPLES) {
  partsOf(Packet.from(bytes)).forEach((object, part) => {
    for (const member of members(object).filter(({ kind }) => kind !== 'get')) {
      everyMember.add(member.name);
      for (const makeArgs of CANDIDATES) {
        if (accepted.has(member.name)) break;
        const parts = partsOf(Packet.from(bytes));
        try {
          member.run(parts[part], makeArgs(parts[0]));
          accepted.set(member.name, makeArgs);
        } catch {
          // The next candidate may fit.
        }
      }
    }
  });
}
const goodArgs = ({ name }) => (accepted.has(name) ? [accepted.get(name)] : []);

function damaged(random, original) {
  const bytes = Buffer.from(original);
  for (let count = 1 + random.below(3); count > 0; count--) {
    const at = 12 + random.below(bytes.length - 12);
    const flipped = bytes[at] ^ (1 << random.below(8));
    bytes[at] = random.pick([0, 1, 255, 0x4f, 43, 44, flipped, flipped, random.below(256)]);
  }
  return random.below(3) ? bytes : bytes.subarray(0, random.below(bytes.length));
}

// Most of the time would otherwise go on the stacks of expected errors.
const { stackTraceLimit } = Error;
beforeAll(() => (Error.stackTraceLimit = 0));
afterAll(() => (Error.stackTraceLimit = stackTraceLimit));

test('the samples reach every header, and the arguments every member', () => {
  expect([...everyMember].filter((name) => !accepted.has(name))).toEqual(['call Packet.send']);
  const getters = members(Packet.build({})).filter(({ name }) => name.startsWith('get Layers.'));
  const packets = SAMPLES.map(([, bytes]) => Packet.from(bytes));
  const unseen = getters.filter(({ key }) => packets.every((packet) => packet[key] === undefined));
  expect(unseen).toEqual([]);
});

test('the watch sees a read and a write just outside the packet', () => {
  const one = new Watched(Buffer.alloc(20), 0xff);
  expect(() => one.watch('it', () => one.view.getUint16(one.end - 1))).toThrow('left the packet');
  expect(() => one.watch('it', () => (one.memory[one.start - 1] = 0))).toThrow('left the packet');
});

test.each(SAMPLES)('%s, cut at every length', (_, bytes) => {
  for (let length = 0; length <= bytes.length; length++) {
    new Twins(bytes.subarray(0, length)).runAll(goodArgs);
  }
});

test.each(SAMPLES)('%s, damaged', (name, bytes) => {
  const random = seeded(name);
  for (let round = 0; round < scaled(5, 25); round++)
    new Twins(damaged(random, bytes)).runAll(goodArgs);
});

test('any bytes', () => {
  const random = seeded('any');
  const starts = ['', '080045', '08004f', '86dd60', '8100', '0806000108000604'];
  for (let round = 0; round < 400; round++) {
    const bytes = random.bytes(120);
    bytes.write(random.pick(starts), 12, 'hex');
    if (random.below(2)) bytes[20] = bytes[23] = random.pick([0, 1, 6, 17, 43, 44, 47, 51, 132]);
    new Twins(bytes.subarray(0, random.below(121))).runAll(goodArgs);
  }
});

test.each(SAMPLES)('%s, with its headers kept across resizes and edits', (name, bytes) => {
  const random = seeded(name);
  const member = (key) => members(Packet.build({})).find((one) => one.key === key);
  const resizes = ['trim', 'trim', 'trimStart', 'prepend', 'append'].map(member);
  for (let round = 0; round < 8; round++) {
    const twins = new Twins(bytes);
    for (let change = 0; change < 4; change++) {
      const [size, at, byte] = [random.below(24), random.below(bytes.length), random.below(256)];
      twins.run(0, random.pick(resizes), () => [size]);
      twins.run(0, member('setUint8'), () => [at, byte]);
      for (let step = 0; step < 80; step++) {
        // The packet's own getters would point the headers afresh, so they are seldom called.
        const part = random.below(twins.parts.length);
        if (part === 0 && random.below(8)) continue;
        const one = random.pick(members(twins.parts[part]));
        twins.run(part, one, goodArgs(one)[0] ?? (() => []));
      }
    }
  }
});

// Every refusal is an exception, which is slow; these few have every kind of header between them.
const TRIMMED = [
  'ARP',
  'UDP in QinQ',
  'TCP with options',
  'SCTP',
  'a loose source route',
  'routing type 2',
  'an atomic IPv6 fragment',
  'VXLAN',
  'GRE with a key',
  'GRE with everything',
].map((name) => SAMPLES.find(([other]) => other === name));

test.each(TRIMMED)('%s, with its headers kept while it is trimmed byte by byte', (_, bytes) => {
  for (const key of ['trim', 'trimStart']) {
    const twins = new Twins(bytes);
    const trim = members(twins.parts[0]).find((member) => member.key === key);
    const headers = [...twins.parts.entries()].filter(([, part]) => !('inner' in part));
    for (let left = bytes.length; left > 0; left--) {
      twins.run(0, trim, () => [1]);
      for (const [part, header] of headers) {
        for (const member of members(header)) {
          twins.run(part, member, goodArgs(member)[0] ?? (() => []));
          if (member.kind !== 'get') for (const one of twins.both) one.rewrite();
        }
      }
    }
  }
});

describe('hostile arguments', () => {
  const shrink = (packet, result) => () => (packet.trim(packet.length), result);
  const lying = (size, get) => Object.defineProperty(new Uint8Array(size), 'length', { get });
  function detached() {
    const bytes = new Uint8Array(4);
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    return bytes;
  }
  const plain = [undefined, null, NaN, -1, 0.5, 2 ** 31, 2 ** 32, Infinity, 1n, '1', Symbol(), {}];
  const VALUES = [
    ...[...plain, { family: 4 }, { family: 6 }, new Uint16Array(4)].map((value) => () => value),
    detached,
    (packet) => packet.length,
    (packet) => ({ valueOf: shrink(packet, 1) }),
    ...[4, 6, 16].map((size) => (packet) => lying(size, shrink(packet, size))),
    ...[4, 16, 4096, -1, NaN].map((length) => () => lying(1, () => length)),
    () => lying(4096, () => 4),
    ...['10.0.0.0/8', '::/0'].map(
      (prefix) => (packet) =>
        Object.defineProperty(subnet(prefix), 'family', {
          get: shrink(packet, subnet(prefix).family),
        }),
    ),
  ];
  const ARGS = VALUES.flatMap((make) => [
    (packet) => [make(packet)],
    (packet) => [0, make(packet)],
    (packet) => [Buffer.alloc(2), make(packet)],
  ]);

  test('reach nothing outside the packet, and are refused clearly', () => {
    const done = new Set();
    const once = ({ name }) => (done.has(name) ? [] : (done.add(name), ARGS));
    for (const [, bytes] of SAMPLES) new Twins(bytes).runAll(once);
    expect(done).toEqual(everyMember);
  });

  test('cannot make Packet.from or Packet.build misjudge a length', () => {
    for (const length of [0, 5000, -1, NaN]) {
      const bytes = lying(3, () => length);
      expect(Packet.from(bytes).length).toBe(3);
      expect(Packet.build({ payload: bytes }).length).toBe(17);
      expect(Packet.build({ ipv4: { options: bytes } }).length).toBe(38);
    }
    expect(Packet.from(detached()).length).toBe(0);
  });

  test('nor can getters that a user has replaced steer the others', () => {
    const { TCP } = Object.fromEntries(SAMPLES);
    for (const value of [NaN, -64, 2000, '', { headerLength: NaN, version: 0 }]) {
      for (const keys of [['payloadOffset'], ['length', 'tcp'], ['gre'], ['vxlan']]) {
        const { packet } = new Watched(TCP, 0xff);
        for (const key of keys) Object.defineProperty(packet, key, { value });
        Object.defineProperty(packet, 'payloadLength', { value: 200 });
        expect(packet.payload).toEqual(TCP.subarray(54));
        expect(packet.toBuffer()).toEqual(TCP);
      }
    }
  });
});

test('tunnels are followed eight deep, however many there are', () => {
  const { eth, ipv4, gre, udp } = builders(seeded('deep'));
  const nest = (depth) => {
    let packet = ipv4(udp());
    for (let i = 0; i < depth; i++) packet = ipv4(gre(depth > 20 ? 0 : 0x80, packet));
    return eth(packet);
  };
  const chain = (layers) => (layers ? [layers, ...chain(layers.inner)] : []);
  expect(chain(Packet.from(nest(8))).at(-1).udp.checksumValid).toBe(true);
  new Twins(nest(10)).runAll(goodArgs);

  const bytes = nest(2700);
  const packet = Packet.from(bytes);
  expect(chain(packet)).toHaveLength(9);
  expect(packet.checksumsValid).toBe(true);
  packet.updateChecksums();
  expect(packet.toBuffer().equals(bytes)).toBe(true);
});
