const { createHash } = require('node:crypto');
const fs = require('node:fs');
const { pathToFileURL } = require('node:url');
const { readPcap, toPcap, writePcap } = require('node-dpdk/testing');
const { expectDpdkError } = require('../support/eal');
const { useScratch } = require('../support/files');
const { tool, tshark } = require('./tools');
const { PACKETS, BIG, FRAME, SECTIONS } = require('./captures');

const file = useScratch();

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

  test.each([
    [/link type 101 \(raw IP\), not Ethernet/, () => edited('-Fpcap', '-Trawip')],
    [/link type 113 \(Linux cooked.*on interface 0/, () => edited('-Fpcapng', '-Tlinux-sll')],
    [/snoop's format/, () => edited('-Fsnoop')],
  ])('names the cause: %s', (message, make) =>
    expectDpdkError(() => readPcap(make()), 'EINVAL', message),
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
});
