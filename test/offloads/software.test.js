// Tx offloads on ports that have none, through port.send.
const { Mempool } = require('node-dpdk');
const { linkedPorts } = require('node-dpdk/testing');
const { useEal, expectDpdkError, expectMisuse } = require('../support/eal');
const { useScratch, readPcap, toPcap } = require('../support/files');
const { hex, numbered, checksum } = require('../support/frames');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { data, frame, segments, randomCase } = require('./model');

const t = useEal();
const file = useScratch();

const casesOf = (seed) => {
  const random = seeded(seed);
  return Array.from({ length: scaled(60, 2000) }, () => randomCase(random));
};

test.each([64, 301, 2048])('the wire agrees with the model, in mbufs of %i', async (dataRoom) => {
  await t.init();
  const [near, far] = await linkedPorts({ pool: new Mempool({ capacity: 4000, dataRoom }) });
  for (const { input, options, wire } of casesOf(dataRoom)) {
    expect(near.send([input], options)).toBe(1);
    expect({ options, wire: hex(far.receive()) }).toEqual({ options, wire: hex(wire) });
  }
});

// This port takes chains, so that IPv4's segments come from rte_gso.
test.each([64, 301, 2048])('and so does a capture file, in mbufs of %i', async (dataRoom) => {
  await t.init({ vdevs: [`net_pcap0,tx_pcap=${file('out.pcap')}`] });
  const port = t.eal.port(0);
  await port.start({ pool: new Mempool({ capacity: 4000, dataRoom }) });
  const cases = casesOf(-dataRoom);
  for (const { input, options } of cases) port.send([input], options);
  await port.stop();
  expect(hex(readPcap(file('out.pcap')))).toEqual(hex(cases.flatMap(({ wire }) => wire)));
});

test('a UDP checksum that comes out as zero is sent as all ones', async () => {
  const [port] = await t.ports(['net_ring0']);
  const sum = frame({ kind: 'udp', payload: Buffer.alloc(2) }).subarray(40, 42);
  const input = frame({ kind: 'udp', payload: sum, wrongL4: true });
  port.send([input], { txL4Checksum: true });
  const [out] = port.receive();
  expect([out.readUInt16BE(40), checksum(out.subarray(14, 34))]).toEqual([0xffff, 0]);
});

test('the longest packets of both families are segmented', async () => {
  const [port] = await t.ports(['net_ring0']);
  for (const fields of [{ payload: data(65_495) }, { version: 6, payload: data(65_515) }]) {
    expect(port.send([frame(fields)], { txSegmentSize: 1440 })).toBe(1);
    expect(hex(port.receive())).toEqual(hex(segments(fields, 1440)));
  }
});

test('the port says that software does the work', async () => {
  const [port] = await t.ports(['net_ring0']);
  expect(port.config.softwareOffloads).toEqual([
    ...['vlanInsert', 'qinqInsert', 'ipv4Checksum', 'udpChecksum', 'tcpChecksum'],
    ...['sctpChecksum', 'tcpTso'],
  ]);
  port.send([frame(), frame()], { txSegmentSize: 10 });
  port.send([frame()]);
  expect(port.offloadStats()).toEqual({ inDriver: 0, inSoftware: 2 });
  port.resetStats();
  expect(port.offloadStats()).toEqual({ inDriver: 0, inSoftware: 0 });
});

test('a request that makes no sense is refused before anything is sent', async () => {
  const [port] = await t.ports(['net_ring0']);
  const long = frame({ payload: data(3000) });
  for (const [bad, options, code, message] of [
    [frame({ version: 6 }), { txIpChecksum: true }, 'EINVAL', /frames\[1] is not IPv4/],
    [numbered(1)[0], { txL4Checksum: true }, 'EINVAL', /not a whole TCP, UDP or SCTP/],
    [frame({ fragment: 0x2000 }), { txL4Checksum: true }, 'EINVAL', /not a whole/],
    [frame().subarray(0, -1), { txL4Checksum: true }, 'EINVAL', /not a whole/],
    [frame({ kind: 'udp' }), { txSegmentSize: 10 }, 'EINVAL', /not a whole TCP packet/],
    [long, { txSegmentSize: 2 }, 'EINVAL', /1024 segments/],
    [long, { txSegmentSize: 1469 }, 'EMSGSIZE', /1523 bytes.*allows 1522/],
    [numbered(1, 1519)[0], { vlanTci: 1 }, 'EMSGSIZE', /1523 bytes/],
  ]) {
    await expectDpdkError(() => port.send([frame(), bad], options), code, message);
  }
  await expectMisuse(() => port.send([long], { txL4Checksum: true }), /by the MTU/);
  await expectMisuse(() => port.send([long], { txSegmentSize: 0 }), /txSegmentSize/);
  await expectMisuse(() => port.send([frame()], { vlanTci: 65_536 }), /vlanTci/);
  await expectMisuse(() => port.send([frame()], { txIpChecksum: 1 }), /txIpChecksum/);
  expect(port.receive()).toEqual([]);
});

test('a frame counts as taken only with all of its segments', async () => {
  const [port] = await t.ports(['net_ring0']);
  const input = frame({ payload: data(4000) });
  // The queue holds 1,023 frames.
  expect(port.send([input, input, input], { txSegmentSize: 10 })).toBe(2);
  expect(port.receive({ max: 2000 })).toHaveLength(1023);
});

test('a pool too small for the segments loses no mbuf', async () => {
  await t.init({ vdevs: ['net_ring0', `net_pcap0,tx_pcap=${file('few.pcap')}`] });
  const pool = new Mempool({ capacity: 20 });
  for (const port of t.eal.ports) {
    await port.start({ pool });
    const send = () => port.send([frame({ payload: data(4000) })], { txSegmentSize: 100 });
    await expectDpdkError(send, 'ENOBUFS', /no free mbuf/);
    expect(pool.inUse).toBe(0);
  }
});

test('egress rules see each segment as it will be on the wire', async () => {
  await t.init();
  const [near, far] = await linkedPorts();
  await near.flows.create(
    'egress pattern eth / vlan vid is 5 / ipv4 / tcp / end actions set_tp_src port 9 / end',
  );
  const fields = { payload: data(3000) };
  expect(near.send([frame(fields)], { txSegmentSize: 1000, vlanTci: 5 })).toBe(1);
  expect(hex(far.receive())).toEqual(hex(segments({ ...fields, port: 9, vlans: [5] }, 1000)));
});

test("a capture file's times are the timestamps, and nothing else is claimed", async () => {
  const capture = toPcap([frame()]);
  capture.writeUInt32LE(1_700_000_000, 24);
  capture.writeUInt32LE(123_456, 28);
  const [port] = await t.ports([`net_pcap0,rx_pcap=${file('in.pcap', capture)}`]);
  expect(port.receiveWithMetadata()).toEqual([
    { frame: frame(), flagged: false, rxTimestamp: 1_700_000_000_123_456 },
  ]);
});
