const fc = require('fast-check');
const { BlockList } = require('node:net');
const { inspect } = require('node:util');
const { Packet, addressBytes, subnet } = require('node-dpdk');
const { expectMisuse } = require('../support/eal');
const { address } = require('../support/frames');
const { seeded } = require('../support/random');
const { members, partsOf } = require('./members');
const { builders, samples, cat, bytes, u16 } = require('./samples');

const SAMPLES = samples(seeded('headers'));
const sample = (name) => Packet.from(SAMPLES[name]);
const isHeader = (part) => 'toJSON' in part;
const asNumber = (packet) => BigInt(`0x${packet.toBuffer().toString('hex')}`);

/** Each kind of header, with a sample that has it and its place among that sample's parts. */
const KINDS = new Map(
  Object.keys(SAMPLES).flatMap((name) =>
    partsOf(sample(name)).flatMap((part, n) =>
      isHeader(part) ? [[part.constructor.name, [name, n]]] : [],
    ),
  ),
);

test.each([...KINDS])('writing a field of %s changes only the bits that it reads', (kind, at) => {
  const random = seeded(kind);
  const packet = sample(at[0]);
  const header = partsOf(packet)[at[1]];
  for (const { key } of members(header).filter((member) => member.kind === 'set')) {
    let mask = 0n;
    for (let bit = 0; bit < 8 * packet.length; bit++) {
      const flip = () => packet.setUint8(bit >> 3, packet.getUint8(bit >> 3) ^ (128 >> (bit & 7)));
      const before = header[key];
      flip();
      mask = (mask << 1n) | BigInt(header[key] !== before);
      flip();
    }
    expect(mask.toString(2)).toMatch(/^1+0*$/);

    for (let round = 0; round < 12; round++) {
      packet.write(Buffer.alloc(packet.length, [0, 255][round] ?? random.bytes(41)));
      const [source, value] = [asNumber(packet), header[key]];
      packet.write(Buffer.alloc(packet.length, [255, 0][round] ?? random.bytes(41)));
      const before = asNumber(packet);
      header[key] = value;
      expect([key, asNumber(packet)]).toEqual([key, (before & ~mask) | (source & mask)]);
    }
    if (typeof header[key] !== 'number') continue;
    const limit = 2 ** mask.toString(2).replaceAll('0', '').length;
    for (const value of [limit, -1, 0.5, NaN, '1', undefined]) {
      expect(() => (header[key] = value)).toThrow(
        `${kind}.${key} must be an integer from 0 to ${limit - 1}, got`,
      );
    }
  }
});

test.each(Object.keys(SAMPLES))('in %s, a header is there just when it is whole', (name) => {
  const sizes = { eth: 14, vlan: 4, innerVlan: 4, arp: 28, ipv6: 40, sctp: 12 };
  const whole = sample(name);
  for (const { key } of members(whole).filter((member) => KINDS.has(member.key))) {
    const header = whole[key];
    const end = header ? header.offset + (sizes[key] ?? header.headerLength ?? 8) : Infinity;
    const present = Array.from(
      { length: whole.length + 1 },
      (_, length) => Packet.from(whole.toBuffer(0, length))[key] !== undefined,
    );
    expect([key, present]).toEqual([key, present.map((_, length) => length >= end)]);
  }
});

test('a VLAN tag, which takes the general path, changes nothing that is decoded', () => {
  const random = seeded('paths');
  const decode = (frame, shift) => {
    const packet = Packet.from(frame);
    const found = ['ipv4', 'udp', 'tcp', 'sctp', 'gre', 'vxlan'].map(
      (name) => packet[name] && packet[name].offset - shift,
    );
    return [found, packet.payload.toString('hex'), packet.checksumsValid].join();
  };
  for (let round = 0; round < 4000; round++) {
    const name = random.pick(['UDP', 'TCP', 'TCP with options', 'SCTP', 'GRE', 'VXLAN']);
    const frame = Buffer.from(SAMPLES[name]);
    frame[random.pick([14, 16, 17, 17, 20, 21, 23, 34, 46])] = random.below(random.pick([64, 256]));
    const cut = frame.subarray(0, 14 + random.below(2 * frame.length));
    const tagged = cat(cut.subarray(0, 12), bytes(0x81, 0, 0, 1), cut.subarray(12));
    expect(decode(cut, 0)).toBe(decode(tagged, 4));
  }
});

test('the payload follows the last header, and leaves out padding', () => {
  const where = (name) => [sample(name).payloadOffset, sample(name).payloadLength];
  expect(where('UDP with padding')).toEqual([42, 3]);
  expect(where('an unknown type')).toEqual([14, 10]);
  expect(where('ARP in a VLAN')).toEqual([18, 28]);
  expect(where('SCTP')).toEqual([46, 4]);
  const offsets = {
    ICMP: 42,
    ICMPv6: 62,
    'TCP with options': 62,
    'a later IPv4 fragment': 34,
    'a later IPv6 fragment': 62,
    VXLAN: 42,
    'GRE with everything': 50,
  };
  for (const [name, offset] of Object.entries(offsets)) {
    expect(sample(name).payload).toEqual(SAMPLES[name].subarray(offset));
  }
});

test('options and extension headers', () => {
  expect(sample('IPv4 options').ipv4.options).toEqual(bytes(148, 4, 0, 0, 1, 1, 1, 0));
  const packet = sample('IPv6 options');
  expect(packet.ipv6).toMatchObject({ nextHeader: 0, protocol: 17, headerLength: 56 });
  expect(packet.ipv6.extensions).toEqual([
    { type: 0, offset: 54, length: 8 },
    { type: 60, offset: 62, length: 8 },
  ]);
  packet.trim(packet.length - 66);
  expect(packet.ipv6).toMatchObject({ protocol: undefined, extensions: [{ type: 0 }] });
});

test('a checksum that cannot be computed has no verdict, and is left alone', async () => {
  const cut = sample('TCP');
  cut.trim(1);
  const compressedRoute = sample('routing type 0');
  compressedRoute.setUint8(56, 3);
  for (const packet of [cut, compressedRoute, sample('a first IPv6 fragment')]) {
    const [header, before] = [packet.udp ?? packet.tcp, packet.toBuffer()];
    expect(header.checksumValid).toBeUndefined();
    await expectMisuse(() => header.updateChecksum(), /cannot be computed/);
    packet.updateChecksums();
    expect(packet.toBuffer()).toEqual(before);
  }
});

test('a rewrite in a first fragment keeps the checksum of the whole message good', () => {
  const packet = sample('a first IPv4 fragment');
  packet.ipv4.rewriteDst('10.0.0.1');
  packet.udp.rewriteSrcPort(7);
  packet.ipv4.moreFragments = false;
  expect(packet.udp.checksumValid).toBe(true);

  const later = sample('a later IPv4 fragment');
  later.ipv4.rewriteDst('10.0.0.1');
  expect(later.payload).toEqual(sample('a later IPv4 fragment').payload);
});

test('GRE: optional words, version 1, and source routing', async () => {
  const { gre } = sample('GRE with everything');
  gre.setKey(0xfffffffe);
  gre.setSequence(7);
  expect([gre.key, gre.sequence, gre.headerLength]).toEqual([0xfffffffe, 7, 16]);
  await expectMisuse(() => sample('GRE').gre.setKey(1), /has no key/);

  const { eth, ipv4 } = builders(seeded('gre'));
  const carrying = (...parts) => Packet.from(eth(ipv4({ protocol: 47, make: () => cat(parts) })));
  const pptp = carrying(u16(0x3081), u16(0x880b), Buffer.alloc(12), 'data');
  expect([pptp.gre.headerLength, `${pptp.payload}`, pptp.inner]).toEqual([16, 'data', undefined]);
  const routed = carrying(u16(0x4000), u16(0x0800), SAMPLES.UDP.subarray(14));
  expect([routed.gre, routed.inner]).toEqual([undefined, undefined]);
});

test('swaps exchange two fields and keep checksums good', () => {
  for (const name of ['UDP', 'TCP over IPv6']) {
    const packet = sample(name);
    const [{ eth }, ip, ports] = [packet, packet.ipv4 ?? packet.ipv6, packet.udp ?? packet.tcp];
    const expected = [eth.dst, eth.src, ip.dst, ip.src, ports.dstPort, ports.srcPort];
    eth.swapAddresses();
    ip.swapAddresses();
    ports.swapPorts();
    expect([eth.src, eth.dst, ip.src, ip.dst, ports.srcPort, ports.dstPort]).toEqual(expected);
    expect(packet.checksumsValid).toBe(true);
  }
});

test('a kept header refuses once its bytes have left the packet', async () => {
  const packet = sample('UDP');
  const { eth, udp } = packet;
  packet.trimStart(1);
  packet.trim(packet.length - 40);
  await expectMisuse(() => eth.type, /not part of the current packet/);
  await expectMisuse(() => (udp.srcPort = 1), /not part of the current packet/);
});

test('headers print as their fields', () => {
  const { vlan } = Packet.build({ vlan: { id: 5 } });
  expect(JSON.stringify(vlan)).toBe('{"priority":0,"dropEligible":false,"id":5,"type":34997}');
  expect(inspect(vlan)).toBe(inspect(vlan.toJSON()));
});

describe('addresses', () => {
  test.each([4, 16])('subnets of %i bytes match as in node:net', (size) => {
    const [name, bits] = size === 4 ? ['ipv4', 32] : ['ipv6', 128];
    const header = Packet.build({ [name]: {} })[name];
    const anyAddress = fc.uint8Array({ minLength: size, maxLength: size });
    const property = fc.property(
      anyAddress,
      fc.nat(bits),
      fc.nat(bits - 1),
      (base, length, bit) => {
        header.setDst(base);
        header.setSrc(base.map((byte, i) => (i === bit >> 3 ? byte ^ (128 >> (bit & 7)) : byte)));
        const list = new BlockList();
        list.addSubnet(header.dst, length, name);
        const net = structuredClone(subnet(`${header.dst}/${length}`));
        expect([header.dstIn(net), header.srcIn(net)]).toEqual([
          true,
          list.check(header.src, name),
        ]);
        expect(addressBytes(header.dst)).toEqual(Buffer.from(base));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
    expect(header.srcIn(subnet(size === 4 ? '::/0' : '0.0.0.0/0'))).toBe(false);
  });

  test('addressBytes reads the three kinds', () => {
    for (const text of ['192.0.2.1', '::', '::1', '1::', '2001:DB8::a:b', '1:2:3:4:5:6:7:8']) {
      expect(addressBytes(text)).toEqual(address(text));
    }
    expect(addressBytes('::ffff:1.2.3.4')).toEqual(address('::ffff:102:304'));
    expect(addressBytes('02-00-00-00-00-Fe')).toEqual(bytes(2, 0, 0, 0, 0, 254));
  });

  test('misuse names the field and the kind of address', async () => {
    const { eth, ipv4 } = sample('UDP');
    for (const text of ['1.2.3', '01.2.3.4', '1.2.3.4/32', 'fe80::1%lo', '02:00:00:00:00:0g']) {
      await expectMisuse(() => addressBytes(text), /^address must be an IPv4, IPv6 or MAC/);
    }
    for (const value of ['', 'junk', '::1', Buffer.alloc(5), null, [1, 2, 3, 4]]) {
      await expectMisuse(() => (eth.src = value), /^eth.src must be a MAC address/);
      await expectMisuse(() => (ipv4.dst = value), /^ipv4.dst must be an IPv4 address/);
      await expectMisuse(() => ipv4.rewriteSrc(value), /^address must be an IPv4 address/);
    }
    for (const text of ['10.0.0.0/33', '::/129', '10.0.0.0/', 8]) {
      await expectMisuse(() => subnet(text), /^prefix must be an IP address or prefix/);
    }
    for (const header of [ipv4, sample('ICMPv6').ipv6]) {
      for (const value of ['10.0.0.0/8', undefined, null, { family: 4 }, { family: 6 }]) {
        await expectMisuse(() => header.srcIn(value), /^subnet must be the result of subnet/);
      }
    }
    await expectMisuse(() => (ipv4.dontFragment = 1), /^ipv4.dontFragment must be a boolean/);
  });
});
