const fs = require('node:fs');
const { gzipSync } = require('node:zlib');
const fc = require('fast-check');
const { DpdkError, Packet } = require('node-dpdk');
const { readPcap, toPcap, udp, writePcap } = require('node-dpdk/testing');
const { expectDpdkError, expectMisuse } = require('../support/eal');
const { useScratch } = require('../support/files');
const { PACKETS, LITTLE, BIG, FRAME, SECTIONS } = require('./captures');

const file = useScratch();

describe('writing', () => {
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
  const { section, iface, enhanced } = LITTLE;
  test.each([
    [/is empty/, () => Buffer.alloc(0)],
    [/cut short after 5 whole packets: a packet at/, () => toPcap(PACKETS).subarray(0, -1)],
    [/cut short after 5 whole packets: a block at/, () => SECTIONS.subarray(0, -1)],
    [/compressed with gzip/, () => gzipSync(SECTIONS)],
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
