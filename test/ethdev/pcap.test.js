const fs = require('node:fs');
const { Eal, Mempool } = require('node-dpdk');
const { expectDpdkError, expectMisuse, useEal } = require('../support/eal');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { hex, numbered } = require('../support/frames');

const t = useEal();
const file = useScratch();

test('reads and writes files, a queue for each', async () => {
  const [a, b] = [numbered(5), numbered(3, 5000)];
  const inputs = `rx_pcap=${file('a', toPcap(a))},rx_pcap=${file('b', toPcap(b))}`;
  const [port] = await t.ports([`net_pcap0,${inputs},tx_pcap=${file('out')}`]);
  expect(port.config).toMatchObject({ rxQueues: 2, txQueues: 1 });
  expect(hex(port.receive())).toEqual(hex(a));
  expect(hex(port.receive({ queue: 1 }))).toEqual(hex(b));
  port.send(a);
  expect(port.stats()).toMatchObject({ rxPackets: 8, rxBytes: 15300, txPackets: 5, txBytes: 300 });
  expect(hex(readPcap(file('out')))).toEqual(hex(a));
});

test('takes long paths, and can be added again after closing', async () => {
  const vdev = `net_pcap0,rx_pcap=${file('a'.repeat(200), toPcap(numbered(2)))}`;
  await t.init({ vdevs: [vdev] });
  await t.eal.port(0).close();
  await t.eal.addDevice(vdev);
  await t.eal.port(0).start();
  expect(hex(t.eal.port(0).receive())).toEqual(hex(numbered(2)));
});

test('counts a frame over 64 kB, which the driver would cut, as an error', async () => {
  const [small, longest] = [numbered(1), numbered(1, 65535)];
  const input = file('a', toPcap([...numbered(1, 70_000), ...small, ...longest]));
  const [port] = await t.ports([`net_pcap0,rx_pcap=${input}`]);
  expect(hex(port.receive())).toEqual(hex([...small, ...longest]));
  expect(port.stats().rxErrors).toBe(1);
});

test.each(['', ',infinite_rx=1'])('can return to more queues after fewer%s', async (loop) => {
  const input = `rx_pcap=${file('a', toPcap(numbered(5)))}`;
  const [port] = await t.ports([`net_pcap0,${input},${input}${loop}`], {
    rxQueues: 1,
    txQueues: 1,
  });
  await port.stop();
  await port.start({ rxQueues: 2 });
  expect(hex(port.receive({ queue: 1, max: 5 }))).toEqual(hex(numbered(5)));
});

test('repeats a file larger than the usual pool, with frames longer than the usual mbuf', async () => {
  const frames = [...numbered(6000), ...numbered(1, 3000)];
  const [port] = await t.ports([`net_pcap0,rx_pcap=${file('a', toPcap(frames))},infinite_rx=1`]);
  expect(hex(port.receive({ max: 12002 }))).toEqual(hex([...frames, ...frames]));
});

test('a looping port refuses a pool that is too small, and a change of pool', async () => {
  const vdev = `net_pcap0,rx_pcap=${file('a', toPcap(numbered(100)))},infinite_rx=1`;
  const [port] = (await t.init({ vdevs: [vdev] })).ports;
  const pool = new Mempool({ capacity: 100 });
  await expectDpdkError(() => port.start({ pool }), 'ENOBUFS', /keeps its 100 looped packets/);
  await port.start({ pool: new Mempool(port.poolNeeds()) });
  await port.stop();
  await expectDpdkError(() => port.start({}), 'ENOTSUP', /a second time/);
  await port.start();
  expect(port.receive({ max: 150 })).toHaveLength(150);
});

test.each([
  ['missing', undefined, 'ENOENT', /missing: No such file/],
  ['text', 'R10.0.0.0/8 1\n'.repeat(5), 'EINVAL', /text: unknown file format/],
  ['raw-ip', toPcap(numbered(1), 101), 'EINVAL', /link type is Raw IP/],
  ['empty', toPcap([]), 'EINVAL', /no packets to repeat/],
  ['cut', toPcap(numbered(2)).subarray(0, -9), 'EINVAL', /truncated/],
  ['.', undefined, 'EINVAL', /not a regular file/],
])('names what is wrong with the input %s', (name, contents, code, message) => {
  const vdevs = [`net_pcap0,rx_pcap=${file(name, contents)},infinite_rx=1`];
  return expectDpdkError(() => Eal.init({ vdevs }), code, message);
});

test('has no counters to ask the driver for until it has started', async () => {
  const [port] = (await t.init({ vdevs: [`net_vhost0,iface=${file('vhost.sock')}`] })).ports;
  port.resetStats();
  expect([port.stats().rxPackets, port.xstats()]).toEqual([0, {}]);
});

test('names an output that cannot be written', () => {
  const vdevs = [`net_pcap0,tx_pcap=${file('no/folder')}`];
  return expectDpdkError(() => Eal.init({ vdevs }), 'ENODEV', /no\/folder for writing/);
});

test('overwrites no file when the arguments are wrong', async () => {
  const contents = toPcap(numbered(2));
  const kept = file('kept', contents);
  const init = (...vdevs) => Eal.init({ vdevs });
  await expectMisuse(
    () => init(`net_pcap0,rx_pcap=${kept},tx_pcap=${kept}`),
    /no other queue reads or writes/,
  );
  await expectMisuse(() => init(`net_pcap0,tx_pcap=${kept}`, 'net_null0,size'), /key=value/);
  const [reader, writer] = [`net_pcap0,rx_pcap=${kept}`, `net_pcap1,tx_pcap=${kept}`];
  await expectMisuse(() => init(writer, reader), /no other queue reads or writes/);
  const eal = await t.init({ vdevs: [reader] });
  await expectMisuse(() => eal.addDevice(writer), /no other queue reads or writes/);
  expect(fs.readFileSync(kept)).toEqual(contents);
});
