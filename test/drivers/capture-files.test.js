// net_pcap gives the frames of every file that readPcap reads.
const fs = require('node:fs');
const { Mempool } = require('node-dpdk');
const { readPcap } = require('node-dpdk/testing');
const { useEal, expectDpdkError } = require('../support/eal');
const { toPcap, useScratch } = require('../support/files');
const { hex, numbered } = require('../support/frames');
const { BIG, FRAME, LITTLE, SECTIONS } = require('../testing/captures');

const dpdk = useEal();
const file = useScratch();

const FRAMES = [...numbered(2, 60), ...numbered(2, 1514)];
const edited = (edit) => {
  const bytes = toPcap(FRAMES);
  edit(bytes);
  return bytes;
};
const nextGeneration = (...interfaces) =>
  Buffer.concat([
    LITTLE.section,
    ...interfaces.map(([type, snap]) => LITTLE.iface(type, snap)),
    ...FRAMES.map((frame) => LITTLE.enhanced(interfaces.length - 1, 5n, frame)),
  ]);

const FILES = [
  ['a snap length below its packets', edited((bytes) => bytes.writeUInt32LE(96, 16)), FRAMES],
  ['a later minor version', edited((bytes) => bytes.writeUInt16LE(9, 6)), FRAMES],
  ['the other byte order', BIG.classic(0xa1b2c3d4, FRAME), [FRAME]],
  ['interfaces with different snap lengths', nextGeneration([1, 65535], [1, 262144]), FRAMES],
  ['an idle interface of another type first', nextGeneration([113, 0], [1, 0]), FRAMES],
  ['a snap length below its blocks', nextGeneration([1, 96]), FRAMES],
  [
    'sections of both byte orders',
    SECTIONS,
    [61, 50, 41, 61, 61, 41].map((n) => FRAME.subarray(0, n)),
  ],
];

test.each(FILES)('a file with %s', async (_, bytes, frames) => {
  expect(hex(readPcap(bytes).map(({ data }) => data))).toEqual(hex(frames));
  const eal = await dpdk.init();
  const path = file('in', bytes);
  const descriptors = () => fs.readdirSync('/proc/self/fd').length;
  const before = descriptors();
  for (const rounds of [1, 3]) {
    const [port] = await eal.addDevice(`net_pcap0,rx_pcap=${path},infinite_rx=${+(rounds > 1)}`);
    for (let starts = 0; starts < 2; starts++) {
      await port.start();
      const expected = Array(rounds).fill(hex(frames)).flat();
      expect(hex(port.receive({ max: rounds > 1 ? expected.length : 99 }))).toEqual(expected);
      expect(port.stats().rxErrors).toBe(0);
      await port.stop();
    }
    await port.close();
  }
  expect(descriptors()).toBe(before);
});

test('a file with no interface gives no frames, and cannot be repeated', async () => {
  const devargs = `net_pcap0,rx_pcap=${file('bare', LITTLE.section)}`;
  const [port] = await dpdk.ports([devargs]);
  expect(port.receive()).toEqual([]);
  await port.close();
  await expectDpdkError(
    () => dpdk.eal.addDevice(`${devargs},infinite_rx=1`),
    'EINVAL',
    /no packets/,
  );
});

test('a file that is cut short gives its whole frames, and counts the last', async () => {
  const [port] = await dpdk.ports([
    `net_pcap0,rx_pcap=${file('cut', toPcap(FRAMES).subarray(0, -9))}`,
  ]);
  expect(hex(port.receive())).toEqual(hex(FRAMES.slice(0, 3)));
  expect(port.stats().rxErrors).toBe(1);
});

test('an output that takes nothing is refused', async () => {
  const eal = await dpdk.init();
  await expect(eal.addDevice('net_pcap0,tx_pcap=/dev/full')).rejects.toThrow(/No space left/);
});

test('a chain that the driver would cut is counted, and left out of the file', async () => {
  const eal = await dpdk.init({ vdevs: [`net_pcap0,tx_pcap=${file('out')}`] });
  const port = eal.port(0);
  await port.start({ mtu: 30000, pool: new Mempool({ capacity: 255 }) });
  const frames = [16128, 16129, 60].map((length) => numbered(1, length)[0]);
  port.send(frames);
  expect(port.stats()).toMatchObject({ txPackets: 2, txBytes: 16188, txErrors: 1 });
  expect(hex(readPcap(file('out')).map(({ data }) => data))).toEqual(hex([frames[0], frames[2]]));
});
