// Offloads in the drivers of QEMU's igb and vmxnet3. What reaches the other end of the cable must
// equal frames that were built whole, and what software makes of the same requests.
const assert = require('node:assert/strict');
const { Packet } = require('node-dpdk');
const { check } = require('../support/check');
const { IGB, VMXNET3 } = require('../support/guest');
const { MODELS, arrivalsOn, openModel, spread } = require('../support/models');
const { startAll } = require('../support/traffic');

const MSS = 1400;
const DATA = Buffer.from(Array.from({ length: 20 * MSS + 333 }, (_, n) => (n * 31) >> 2));

/** A right frame with a part of DATA. It has no PSH, which QEMU clears even in a last segment. */
function build(eth, { family, transport, vlan, from = 0, length = 101, id = 7 }) {
  const ports = { srcPort: 1024, dstPort: 2000 };
  return Packet.build({
    eth,
    vlan,
    ...(family === 4
      ? { ipv4: { src: '198.18.0.1', dst: '198.18.0.2', id } }
      : { ipv6: { src: '2001:db8::1', dst: '2001:db8::2' } }),
    [transport]: transport === 'tcp' ? { ...ports, sequence: 5000 + from, ack: true } : ports,
    payload: DATA.subarray(from, from + length),
  }).toBuffer();
}

/** The same frame with a bit of these headers' checksums wrong. */
function spoil(frame, ...headers) {
  const packet = Packet.from(frame);
  for (const header of headers) if (packet[header]) packet[header].checksum ^= 0x100;
  return packet.toBuffer();
}

const KINDS = [4, 6].flatMap((family) =>
  ['tcp', 'udp'].map((transport) => ({ family, transport })),
);
const TAG = { vlan: { id: 100, priority: 5 }, vlanTci: (5 << 13) | 100 };

/** Each has what is sent, the options of `send`, the offload that it takes, and what must arrive. */
function requests(eth) {
  const checksums = KINDS.flatMap((kind) =>
    [{}, TAG].map(({ vlan, vlanTci }) => ({
      sent: spoil(build(eth, kind), kind.transport),
      options: { txL4Checksum: true, vlanTci },
      offload: `${kind.transport}Checksum`,
      wire: [build(eth, { ...kind, vlan })],
    })),
  );
  const segmented = [4, 6].flatMap((family) =>
    [{}, TAG].map(({ vlan, vlanTci }) => ({
      sent: build(eth, { family, transport: 'tcp', length: DATA.length }),
      options: { txSegmentSize: MSS, vlanTci },
      offload: 'tcpTso',
      wire: Array.from({ length: 21 }, (_, n) =>
        build(eth, { family, transport: 'tcp', vlan, from: n * MSS, length: MSS, id: 7 + n }),
      ),
    })),
  );
  const plain = build(eth, KINDS[1]);
  return [
    {
      sent: spoil(plain, 'ipv4'),
      options: { txIpChecksum: true },
      offload: 'ipv4Checksum',
      wire: [plain],
    },
    {
      sent: plain,
      options: { vlanTci: TAG.vlanTci },
      offload: 'vlanInsert',
      wire: [build(eth, { ...KINDS[1], vlan: TAG.vlan })],
    },
    ...checksums,
    ...segmented,
  ];
}

const hex = (frames) => frames.map((frame) => frame.toString('hex'));

const TX_OFFLOADS = ['tcpChecksum', 'udpChecksum', 'tcpTso', 'vlanInsert'];

for (const [name, address, more] of [
  ['igb', IGB, ['ipv4Checksum']],
  ['vmxnet3', VMXNET3, []],
]) {
  check(`${name} computes checksums, inserts tags and segments`, MODELS, async () => {
    const { eal, port, peer } = await openModel(address);
    for (const txOffloads of [[...TX_OFFLOADS, ...more], []]) {
      await startAll([port], { txOffloads });
      for (const { sent, options, offload, wire } of requests({ src: port.mac, dst: peer.mac })) {
        port.resetStats();
        assert.equal(port.send([sent], options), 1);
        const frames = (await arrivalsOn(peer, wire.length)).map(({ frame }) => frame);
        const inDriver = Number(txOffloads.includes(offload));
        assert.deepEqual(
          { options, frames: hex(frames), stats: port.offloadStats() },
          { options, frames: hex(wire), stats: { inDriver, inSoftware: 1 - inDriver } },
        );
      }
      await port.stop();
    }
    await eal.close();
  });

  check(`${name} strips tags, and tells what it knows of checksums`, MODELS, async () => {
    const { eal, port, peer } = await openModel(address);
    const eth = { src: peer.mac, dst: port.mac };
    await startAll([port], { rxOffloads: ['vlanStrip', 'tcpChecksum', 'udpChecksum', ...more] });

    peer.send([build(eth, { ...KINDS[0], vlan: TAG.vlan }), build(eth, KINDS[0])]);
    const stripped = (await arrivalsOn(port, 2)).map(({ frame, vlanTci }) => [frame, vlanTci]);
    assert.deepEqual(
      stripped,
      [TAG.vlanTci, undefined].map((tci) => [build(eth, KINDS[0]), tci]),
    );

    for (const kind of KINDS) {
      const good = build(eth, kind);
      const frames = [
        good,
        spoil(good, kind.transport),
        ...(kind.family === 4 ? [spoil(good, 'ipv4')] : []),
      ];
      const verdicts = (await spread(peer, port, frames)).map((each) => [
        each.rxIpChecksumValid,
        each.rxL4ChecksumValid,
      ]);
      // igb's driver calls an IPv6 header good. QEMU's vmxnet3 checks no checksum itself.
      const told = [
        [true, true],
        [true, false],
        [false, true],
      ].slice(0, frames.length);
      assert.deepEqual(verdicts, address === IGB ? told : told.map(() => [undefined, undefined]));
    }
    await eal.close();
  });
}
