const fc = require('fast-check');
const { Packet, EtherType, IpProtocol } = require('node-dpdk');
const { expectMisuse } = require('../support/eal');
const { seeded } = require('../support/random');
const { samples, cat, bytes } = require('./samples');

test('Packet.from, toBuffer and copy share no memory', () => {
  const source = bytes(9, 1, 2, 3, 9).subarray(1, 4);
  const packet = Packet.from(source);
  packet.outputPort = 3;
  const copy = packet.copy();
  source.fill(0);
  packet.toBuffer().fill(0);
  copy.setUint8(0, 7);
  expect([packet.toBuffer(), copy.toBuffer()]).toEqual([bytes(1, 2, 3), bytes(7, 2, 3)]);
  expect(copy).toMatchObject({ outputPort: 3, inputPort: undefined, rssHash: undefined });
});

test('numbers and bytes are read and written at an offset, big-endian', () => {
  const packet = Packet.from(Buffer.alloc(9));
  packet.setUint8(0, 1);
  packet.setUint16(1, 0x0203);
  packet.setUint32(3, 0xf4050607);
  packet.write(bytes(8, 9), 7);
  expect(packet.toBuffer()).toEqual(bytes(1, 2, 3, 0xf4, 5, 6, 7, 8, 9));
  expect([packet.getUint8(8), packet.getUint16(7), packet.getUint32(3)]).toEqual([
    9, 0x0809, 0xf4050607,
  ]);
  const target = Buffer.alloc(2);
  packet.read(target, 1);
  expect([target, packet.toBuffer(1, 2), packet.toBuffer(7), packet.toBuffer(9)]).toEqual([
    bytes(2, 3),
    bytes(2, 3),
    bytes(8, 9),
    bytes(),
  ]);
});

test('resizing follows a model, adds only zeros, and refuses what does not fit', () => {
  const models = {
    prepend: (data, size) => cat(Buffer.alloc(size), data),
    append: (data, size) => cat(data, Buffer.alloc(size)),
    trimStart: (data, size) => data.subarray(size),
    trim: (data, size) => data.subarray(0, data.length - size),
  };
  const steps = fc.array(fc.tuple(fc.constantFrom(...Object.keys(models)), fc.nat(150)));
  const property = fc.property(steps, (list) => {
    let model = Buffer.alloc(100, 'abcdefg');
    const packet = Packet.from(model);
    for (const [name, size] of list) {
      const room = { prepend: packet.headroom, append: packet.tailroom }[name] ?? model.length;
      if (size > room) {
        expect(() => packet[name](size)).toThrow(/^size must be/);
      } else {
        packet[name](size);
        model = models[name](model, size);
      }
      expect(packet.toBuffer().equals(model)).toBe(true);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a plain packet has the room of an mbuf, and never outgrows 65,535 bytes', () => {
  expect(Packet.from(Buffer.alloc(48))).toMatchObject({ headroom: 128, tailroom: 2000 });
  const packet = Packet.from(Buffer.alloc(65530));
  packet.append(packet.tailroom);
  expect([packet.headroom, packet.copy().length]).toEqual([0, 65535]);
});

test('headers follow a resize', () => {
  const packet = Packet.build({ ipv4: {}, udp: { dstPort: 53 } });
  const addresses = packet.toBuffer(0, 12);
  packet.prepend(4);
  packet.write(cat(addresses, bytes(0x81, 0, 0, 5)));
  expect([packet.vlan.id, packet.udp.offset, packet.udp.dstPort]).toEqual([5, 38, 53]);
});

describe('Packet.build', () => {
  test('fills in types, lengths and checksums', () => {
    const packet = Packet.build({ vlan: {}, innerVlan: {}, ipv4: {}, udp: {}, payload: 'é' });
    expect(packet).toMatchObject({
      eth: { src: '02:00:00:00:00:01', dst: '02:00:00:00:00:02', type: EtherType.qinq },
      vlan: { type: EtherType.vlan },
      innerVlan: { type: EtherType.ipv4 },
      ipv4: { totalLength: 30, ttl: 64, protocol: IpProtocol.udp, checksumValid: true },
      udp: { length: 10, checksumValid: true },
      length: 52,
    });
    expect(Packet.build({}).length).toBe(14);
  });

  test('keeps given values, even wrong ones', () => {
    const ipv4 = { totalLength: 999, checksum: 1, ihl: 15, version: 7 };
    const frame = Packet.build({ ipv4, udp: { length: 3, checksum: 2 } }).toBuffer();
    const words = [14, 16, 24, 38, 40].map((at) => frame.readUInt16BE(at));
    expect(words).toEqual([0x7f00, 999, 1, 3, 2]);
  });

  test.each(['ARP in a VLAN', 'UDP in QinQ', 'TCP', 'TCP over IPv6', 'ICMP', 'ICMPv6', 'SCTP'])(
    'rebuilds %s from its decoded fields',
    (name) => {
      const frame = samples(seeded('build'))[name];
      const packet = Packet.from(frame);
      const layout = { payload: packet.arp ? '' : packet.payload };
      for (const key of 'eth vlan innerVlan arp ipv4 ipv6 icmp icmp6 udp tcp sctp'.split(' ')) {
        layout[key] = packet[key]?.toJSON();
        if (layout[key]?.checksum) layout[key].checksum = undefined;
      }
      expect(Packet.build(layout).toBuffer()).toEqual(frame);
    },
  );

  test('makes room for the GRE words that flags announce', () => {
    const packet = Packet.build({ ipv4: {}, gre: { keyPresent: true }, payload: 'data' });
    expect([packet.gre.key, `${packet.payload}`]).toEqual([0, 'data']);
  });
});

test.each([
  [() => Packet.from('abc'), /^bytes must be a Buffer or Uint8Array, got 'abc'/],
  [() => Packet.from(Buffer.alloc(65536)), /^the length of bytes must be .* 65535, got 65536/],
  [() => new Packet(), /use Packet.from/],
  [() => Packet.build(), /^layout must be an object/],
  [() => Packet.build({ ip: {} }), /unknown key 'ip'/],
  [() => Packet.build({ vlan: null }), /^vlan must be an object/],
  [() => Packet.build({ ipv4: { tll: 1 } }), /^ipv4 has the unknown key 'tll'/],
  [() => Packet.build({ ipv4: { ttl: 256 } }), /^ipv4.ttl must be/],
  [() => Packet.build({ udp: {} }), /^udp must follow ipv4 or ipv6, not eth/],
  [() => Packet.build({ ipv4: {}, ipv6: {} }), /^ipv6 must follow/],
  [() => Packet.build({ ipv6: {}, icmp: {} }), /^icmp must follow ipv4/],
  [() => Packet.build({ ipv4: { options: Buffer.alloc(41) } }), /length of ipv4.options/],
  [() => Packet.build({ ipv4: {}, gre: { key: -1 } }), /^gre.key must be/],
  [() => Packet.build({ payload: 5 }), /^payload must be/],
  [() => Packet.build({ payload: Buffer.alloc(65530) }), /length of the headers and payload/],
  [(packet) => packet.getUint32(1), /^4 bytes at offset 1 are past the packet's end, at 4/],
  [(packet) => packet.getUint8(-1), /^offset must be/],
  [(packet) => packet.setUint16(0, 65536), /^value must be/],
  [(packet) => packet.write(bytes(1, 2), 3), /past the packet's end/],
  [(packet) => packet.read([0]), /^target must be/],
  [(packet) => packet.toBuffer(1n), /^offset must be/],
  [(packet) => packet.toBuffer(5), /past the packet's end/],
  [(packet) => packet.prepend(129), /0 to 128 \(the headroom\)/],
  [(packet) => packet.trim(5), /0 to 4 \(the packet's length\)/],
  [(packet) => (packet.outputPort = 32), /^outputPort must be/],
  [(packet) => packet.send(0), /plain memory/],
])('misuse %# is refused and changes nothing', async (call, message) => {
  const packet = Packet.from(bytes(1, 2, 3, 4));
  await expectMisuse(() => call(packet), message);
  expect(packet.toBuffer()).toEqual(bytes(1, 2, 3, 4));
});
