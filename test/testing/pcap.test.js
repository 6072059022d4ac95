const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { pathToFileURL } = require('node:url');
const { gzipSync } = require('node:zlib');
const fc = require('fast-check');
const { DpdkError, Packet } = require('node-dpdk');
const { readPcap, toPcap, udp, writePcap } = require('node-dpdk/testing');
const { expectDpdkError, expectMisuse } = require('../support/eal');
const { useScratch } = require('../support/files');
const { numbered } = require('../support/frames');
const { tool, tshark } = require('./tools');

const file = useScratch();
const START = 1_700_000_000_123_456_789n;
const PACKETS = [60, 61, 62, 63, 1514, 9000].map((length, n) => ({
  data: numbered(1, length)[0],
  length,
  time: START + BigInt(n) * 1_000_000_007n,
  interface: 0,
}));

function expectAsTshark(capture, count) {
  const names = ['frame.time_epoch', 'frame.len', 'frame.md5_hash'];
  const theirs = tshark(capture, names, ['-oframe.generate_md5_hash:TRUE']).map(Object.values);
  const ours = readPcap(capture).map(({ data, length, time }) => [
    time === undefined
      ? ''
      : String(time)
          .padStart(10, '0')
          .replace(/\d{9}$/, '.$&'),
    String(length),
    createHash('md5').update(data).digest('hex'),
  ]);
  expect([ours.length, ours]).toEqual([count, theirs]);
}

/** Lays files out from the formats' drafts, in one byte order. */
function layout(bigEndian) {
  const number = (size) => (value) => {
    const hex = BigInt.asUintN(8 * size, BigInt(value)).toString(16);
    const bytes = Buffer.from(hex.padStart(2 * size, '0'), 'hex');
    return bigEndian ? bytes : bytes.reverse();
  };
  const [u16, u32, u64] = [2, 4, 8].map(number);
  const padded = (...parts) => {
    const bytes = Buffer.concat(parts);
    return Buffer.concat([bytes, Buffer.alloc(-bytes.length & 3)]);
  };
  const block = (type, ...parts) => {
    const length = u32(padded(...parts).length + 12);
    return Buffer.concat([u32(type), length, padded(...parts), length]);
  };
  const option = (code, value) => padded(u16(code), u16(value.length), value);
  const timed = (ticks, data) =>
    padded(...[ticks >> 32n, ticks, data.length, data.length + 4].map(u32), data);
  return {
    block,
    option,
    u64,
    section: block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1), u16(0), u64(-1)),
    iface: (type, snap, ...options) => block(1, u16(type), u16(0), u32(snap), ...options),
    enhanced: (id, ticks, data) => block(6, u32(id), timed(ticks, data), option(1, Buffer.of(65))),
    obsolete: (id, ticks, data) => block(2, u16(id), u16(3), timed(ticks, data)),
    simple: (length, data) => block(3, u32(length), data),
    classic: (magic, data) =>
      Buffer.concat([
        ...[u32(magic), u16(2), u16(4)],
        ...[0, 0, 65535, 1, 1_600_000_000, 999_999, data.length, 100].map(u32),
        data,
      ]),
  };
}

const [LITTLE, BIG] = [layout(false), layout(true)];
const FRAME = numbered(1, 61)[0];
const SECTIONS = Buffer.concat(
  [BIG, LITTLE].flatMap((as, n) => [
    as.section,
    as.iface(1, n ? 0 : 50, as.option(2, Buffer.from('eth10'))),
    as.block(0x7777, Buffer.from('unknown')),
    as.iface(1, 0, as.option(9, Buffer.of(n ? 3 : 0x8a)), as.option(14, as.u64(n ? -9 : 1e9))),
    as.iface(113, 0),
    as.enhanced(1, 123_456_789n, FRAME),
    as.simple(61, FRAME.subarray(0, n ? 61 : 50)),
    as.obsolete(0, 2n ** 50n, FRAME.subarray(0, 41)),
  ]),
);

describe('writing', () => {
  test.each(['pcap', 'pcapng'])('tshark and tcpdump read %s as it was given', (format) => {
    const packets = [...PACKETS, { ...PACKETS[0], length: 70_000 }];
    const path = file(`written.${format}`);
    writePcap(pathToFileURL(path), packets);
    expect(String(tool('capinfos', '-Trt', path))).toMatch(format === 'pcap' ? /cap$/m : /ng$/m);
    expect(readPcap(path)).toEqual(packets);
    expectAsTshark(path, 7);
    const copy = tool('tcpdump', '--nano', '-r', path, '-w', '-');
    expect(readPcap(copy)).toEqual(packets);
  });

  test('takes any iterable of frames and Packets, or of none', () => {
    const read = readPcap(toPcap(new Set([udp(), Packet.from(FRAME)]), { format: 'pcapng' }));
    expect(read.map(({ data, time }) => [data, time])).toEqual([udp(), FRAME].map((f) => [f, 0n]));
    expect(readPcap(toPcap([]))).toEqual([]);
  });

  test.each([
    [FRAME, /packets must be an array/],
    [[FRAME, 'text'], /packets\[1\] must be a Buffer/],
    [[{ data: FRAME, time: 5 }], /packets\[0\].time must be a bigint/],
    [[{ data: FRAME, time: 2n ** 63n }], /nanoseconds from 0 to 4294967295999999999/],
    [[{ data: FRAME, length: 60 }], /length must be an integer from 61/],
    [[Buffer.alloc(262_145)], /to 262144/],
  ])('a wrong packet leaves the file as it was (%#)', async (packets, message) => {
    await expectMisuse(() => writePcap(file('kept', 'old'), packets), message);
    expect(fs.readFileSync(file('kept'), 'utf8')).toBe('old');
  });

  test('a missing folder or file is named', async () => {
    await expectDpdkError(() => writePcap(file('no/x'), []), 'ENOENT', /cannot write '.*no\/x'/);
    await expectDpdkError(() => readPcap(file('no/x')), 'ENOENT', /cannot read '.*no\/x'/);
  });
});

describe('reading', () => {
  const original = () => file('original', toPcap(PACKETS));
  function edited(...options) {
    const path = file(options.join('').replace(/\W/g, ''));
    tool('editcap', ...options, original(), path);
    return path;
  }

  test.each(['-Fpcap', '-Fnsecpcap', '-Fmodpcap'])('agrees with tshark on editcap %s', (format) =>
    expectAsTshark(edited(format, '-s61'), 6),
  );

  test("agrees with tshark on mergecap's interfaces, with comments, after another section", () => {
    const [plain, commented] = [edited('-Fpcap'), edited('-Fpcapng', '-s40', '-a2:a comment')];
    const merged = tool('mergecap', '-Inone', '-Fpcapng', '-w-', plain, commented);
    const path = file('joined', Buffer.concat([fs.readFileSync(commented), merged]));
    expectAsTshark(path, 18);
    expect(new Set(readPcap(path).map((packet) => packet.interface)).size).toBe(3);
  });

  test.each([0xa1b2c3d4, 0xa1b23c4d])('agrees with tshark on big-endian pcap (%#)', (magic) =>
    expectAsTshark(file('big', BIG.classic(magic, FRAME)), 1),
  );

  test('follows each section in its byte order, resolutions and offsets', () => {
    const rows = readPcap(SECTIONS).map((p) => [p.interface, p.data.length, p.length, p.time]);
    expect(rows).toEqual([
      // 123,456,789 / 1024 is 120,563.2705078125 seconds.
      [1, 61, 65, 1_000_120_563_270_507_812n],
      [0, 50, 61, undefined],
      [0, 41, 45, 2n ** 50n * 1000n],
      [4, 61, 65, 123_447_789_000_000n],
      [3, 61, 61, undefined],
      [3, 41, 45, 2n ** 50n * 1000n],
    ]);
    const lengths = tshark(file('sections', SECTIONS), ['frame.cap_len', 'frame.len']);
    expect(lengths.map(Object.values)).toEqual(rows.map((row) => row.slice(1, 3).map(String)));
  });

  const { section, iface, enhanced } = LITTLE;
  test.each([
    [/is empty/, () => Buffer.alloc(0)],
    [/cut short after 5 whole packets: a packet at/, () => toPcap(PACKETS).subarray(0, -1)],
    [/cut short after 5 whole packets: a block at/, () => SECTIONS.subarray(0, -1)],
    [/compressed with gzip/, () => gzipSync(SECTIONS)],
    [/link type 101 \(raw IP\), not Ethernet/, () => edited('-Fpcap', '-Trawip')],
    [/link type 113 \(Linux cooked.*on interface 0/, () => edited('-Fpcapng', '-Tlinux-sll')],
    [/snoop's format/, () => edited('-Fsnoop')],
    [/neither pcap nor pcapng/, () => __filename],
    [/undescribed interface 0/, () => Buffer.concat([SECTIONS, section, enhanced(0, 0n, FRAME)])],
    [/two lengths differ/, () => Buffer.concat([section, iface(1, 0).fill(1, 16)])],
  ])('names the cause: %s', (message, make) =>
    expectDpdkError(() => readPcap(make()), 'EINVAL', message),
  );

  const samples = [SECTIONS, toPcap(PACKETS.slice(0, 4)), BIG.classic(0xa1b2c3d4, FRAME)];
  function attempt(bytes) {
    try {
      return readPcap(bytes);
    } catch (error) {
      if (error instanceof DpdkError && error.code === 'EINVAL') return error;
      throw error;
    }
  }

  test('a file cut anywhere says so, or ends between packets and gives those before', () => {
    for (const sample of samples) {
      const whole = readPcap(sample);
      let clean = 0;
      for (let length = 1; length < sample.length; length++) {
        const result = attempt(sample.subarray(0, length));
        if (!Array.isArray(result)) expect(result.message).toMatch(/is cut short/);
        else expect([result, ++clean <= 16]).toEqual([whole.slice(0, result.length), true]);
      }
    }
  });

  test('a mangled file gives packets out of its own bytes, or a clear error', () => {
    const edit = fc.tuple(fc.nat(), fc.nat(4), fc.uint8Array({ maxLength: 4 }));
    const edits = fc.array(edit, { minLength: 1, maxLength: 4 });
    const outcomes = new Set();
    const property = fc.property(fc.constantFrom(...samples), edits, (sample, list) => {
      const bytes = list.reduce((old, [place, removed, added]) => {
        const at = place % old.length;
        const rest = at + (place % 5 ? added.length : removed);
        return Buffer.concat([old.subarray(0, at), added, old.subarray(rest)]);
      }, sample);
      const result = attempt(bytes);
      outcomes.add(Array.isArray(result));
      const sound = ({ data, length }) => bytes.includes(data) && length >= data.length;
      return !Array.isArray(result) || result.every(sound);
    });
    fc.assert(property, { seed: 7, numRuns: 5000 });
    expect(outcomes.size).toBe(2);
  });
});
