// tshark reads generated captures, as an independent judge of fields and checksums.
const { Packet } = require('node-dpdk');
const { toPcap, useScratch } = require('../support/files');
const { run } = require('../support/process');
const { seeded } = require('../support/random');
const { builders, samples } = require('./samples');

const file = useScratch();

const SETTINGS = [
  ...['ip', 'udp', 'tcp'].map((name) => `${name}.check_checksum:TRUE`),
  ...['ip', 'ipv6'].map((name) => `${name}.defragment:FALSE`),
  'sctp.checksum:CRC-32C',
  'tcp.analyze_sequence_numbers:FALSE',
  'tcp.desegment_tcp_streams:FALSE',
];

/** For each frame, each field's values from the outermost header to the innermost. */
async function tshark(frames, fields) {
  const { code, stdout, stderr } = await run(
    [
      ...['tshark', '-n', '-r', file('frames.pcap', toPcap(frames)), '-T', 'fields'],
      ...SETTINGS.flatMap((setting) => ['-o', setting]),
      ...fields.flatMap((field) => ['-e', field]),
    ],
    { env: { ...process.env, WIRESHARK_CONFIG_DIR: file('') } },
  );
  if (code !== 0) throw new Error(stderr);
  const rows = stdout.split('\n').slice(0, -1);
  expect(rows).toHaveLength(frames.length);
  const value = (text) => ({ True: '1', False: '0' })[text] ?? text;
  return rows.map((row) => {
    const cells = row.split('\t').map((cell) => (cell ? cell.split(',').map(value) : []));
    return Object.fromEntries(fields.map((field, i) => [field, cells[i]]));
  });
}

const chain = (layers) => (layers ? [layers, ...chain(layers.inner)] : []);
const headers = (packet, name) => chain(packet).flatMap((layers) => layers[name] ?? []);

function generate(seed, rounds) {
  const random = seeded(seed);
  return Array.from({ length: rounds }, () => Object.entries(samples(random))).flat();
}

/** Pairs of our name and tshark's, for each header. */
const FIELDS = {
  eth: 'dst=eth.dst src=eth.src type=eth.type',
  arp: `hardwareType=arp.hw.type protocolType=arp.proto.type hardwareLength=arp.hw.size
    protocolLength=arp.proto.size operation=arp.opcode senderMac=arp.src.hw_mac
    senderIp=arp.src.proto_ipv4 targetMac=arp.dst.hw_mac targetIp=arp.dst.proto_ipv4`,
  ipv4: `headerLength=ip.hdr_len dscp=ip.dsfield.dscp ecn=ip.dsfield.ecn totalLength=ip.len id=ip.id
    dontFragment=ip.flags.df moreFragments=ip.flags.mf fragmentOffset=ip.frag_offset ttl=ip.ttl
    protocol=ip.proto checksum=ip.checksum src=ip.src dst=ip.dst`,
  ipv6: `version=ipv6.version trafficClass=ipv6.tclass flowLabel=ipv6.flow payloadLength=ipv6.plen
    nextHeader=ipv6.nxt hopLimit=ipv6.hlim src=ipv6.src dst=ipv6.dst`,
  ipv6Fragment: `nextHeader=ipv6.fraghdr.nxt fragmentOffset=ipv6.fraghdr.offset
    moreFragments=ipv6.fraghdr.more id=ipv6.fraghdr.ident`,
  icmp: 'type=icmp.type code=icmp.code checksum=icmp.checksum id=icmp.ident sequence=icmp.seq',
  icmp6: `type=icmpv6.type code=icmpv6.code checksum=icmpv6.checksum id=icmpv6.echo.identifier
    sequence=icmpv6.echo.sequence_number`,
  udp: 'srcPort=udp.srcport dstPort=udp.dstport length=udp.length checksum=udp.checksum',
  tcp: `srcPort=tcp.srcport dstPort=tcp.dstport sequence=tcp.seq_raw acknowledgment=tcp.ack_raw
    headerLength=tcp.hdr_len flags=tcp.flags cwr=tcp.flags.cwr ece=tcp.flags.ece urg=tcp.flags.urg
    ack=tcp.flags.ack psh=tcp.flags.push rst=tcp.flags.reset syn=tcp.flags.syn fin=tcp.flags.fin
    window=tcp.window_size_value checksum=tcp.checksum urgentPointer=tcp.urgent_pointer
    options=tcp.options`,
  sctp: `srcPort=sctp.srcport dstPort=sctp.dstport verificationTag=sctp.verification_tag
    checksum=sctp.checksum`,
  vxlan: 'vni=vxlan.vni',
  gre: `checksumPresent=gre.flags.checksum keyPresent=gre.flags.key version=gre.flags.version
    sequencePresent=gre.flags.sequence_number protocol=gre.proto key=gre.key
    sequence=gre.sequence_number`,
};
const TAG = { priority: 'priority', dropEligible: 'dei', id: 'id' };

test('fields and payloads decode as in tshark', async () => {
  const pairs = Object.entries(FIELDS).flatMap(([header, text]) =>
    text.split(/\s+/).map((pair) => [header, ...pair.split('=')]),
  );
  const tagFields = Object.values(TAG).flatMap((key) => [`ieee8021ad.${key}`, `vlan.${key}`]);
  const others = ['ip.cur_rt', 'udp.payload', 'tcp.payload', 'frame.protocols'];
  const frames = generate('fields', 8);
  const rows = await tshark(
    frames.map(([, bytes]) => bytes),
    [...pairs.map(([, , field]) => field), ...tagFields, ...others],
  );

  const seen = new Set();
  frames.forEach(([name, bytes], n) => {
    const [packet, row] = [Packet.from(bytes), rows[n]];
    const [ours, theirs] = [{ name }, { name }];
    const compare = (field, values, texts = row[field]) => {
      const present = values.filter((value) => value !== undefined && value.length !== 0);
      const isText = typeof present[0] === 'string' || Buffer.isBuffer(present[0]);
      ours[field] = present.map((v) => (isText ? v.toString('hex') : Number(v)));
      theirs[field] = isText ? texts : texts.map(Number);
      if (present.length > 0) seen.add(field);
    };
    // Under a source route, tshark's ip.dst is the last hop, and the header's own is ip.cur_rt.
    if (row['ip.cur_rt'].length > 0) row['ip.dst'] = row['ip.cur_rt'];
    for (const [header, key, field] of pairs) {
      compare(
        field,
        headers(packet, header).map((one) => one[key]),
      );
    }
    const tags = chain(packet).flatMap(({ vlan, innerVlan }) => [vlan, innerVlan]);
    for (const [key, field] of Object.entries(TAG)) {
      const texts = [...row[`ieee8021ad.${field}`], ...row[`vlan.${field}`]];
      compare(
        `vlan.${field}`,
        tags.map((tag) => tag?.[key]),
        texts,
      );
    }
    for (const header of ['udp', 'tcp']) {
      // tshark shows the data of a TCP reset as its cause.
      const carriers = chain(packet).filter((layers) => layers[header] && !layers.tcp?.rst);
      compare(
        `${header}.payload`,
        carriers.map(({ payload }) => payload),
      );
    }
    const shown = { 0: 'ipv6.hopopts', 43: 'ipv6.routing', 44: 'ipv6.fraghdr', 60: 'ipv6.dstopts' };
    ours.extensions = (packet.ipv6?.extensions ?? []).map(({ type }) => shown[type] ?? 'ah');
    theirs.extensions = row['frame.protocols'][0].match(/ipv6\.\w+|\bah\b/g) ?? [];
    expect(ours).toEqual(theirs);
  });
  expect(pairs.filter(([, , field]) => !seen.has(field))).toEqual([]);
});

const SUMMED = {
  ipv4: 'ip',
  icmp: 'icmp',
  icmp6: 'icmpv6',
  udp: 'udp',
  tcp: 'tcp',
  sctp: 'sctp',
  gre: 'gre',
};
/** Bad, good, unverified, not present, and illegal. */
const STATUS = [false, true, undefined, true, false];

/** Expects the same verdict on each checksum, and returns whether each frame has none bad. */
async function verdicts(frames) {
  const status = (name) => `${SUMMED[name]}.checksum.status`;
  const names = Object.keys(SUMMED);
  const rows = await tshark(
    frames.map(([, bytes]) => bytes),
    names.map(status),
  );
  return frames.map(([name, bytes], n) => {
    const packet = Packet.from(bytes);
    const ours = names.map((header) =>
      headers(packet, header)
        .filter((one) => one.checksumPresent !== false)
        .map((one) => one.checksumValid),
    );
    const theirs = names.map((header) => rows[n][status(header)].map((code) => STATUS[code]));
    expect([name, ours]).toEqual([name, theirs]);
    expect(packet.checksumsValid).toBe(!theirs.flat().includes(false));
    return packet.checksumsValid;
  });
}

async function expectGood(frames) {
  const good = await verdicts(frames);
  expect(frames.filter((_, n) => !good[n]).map(([name]) => name)).toEqual([]);
}

function edited([name, bytes], edit) {
  const packet = Packet.from(bytes);
  edit(packet);
  return [name, packet.toBuffer()];
}

/** A copy of each frame for each of its checksums, with that one wrong. */
const spoiled = (frames) =>
  frames.flatMap((frame) =>
    Object.keys(SUMMED).flatMap((name) =>
      headers(Packet.from(frame[1]), name).flatMap((found, depth) => {
        if (found.checksumValid === undefined || found.checksumPresent === false) return [];
        const at = found.offset + ({ ipv4: 10, udp: 6, tcp: 16, sctp: 8, gre: 4 }[name] ?? 2);
        const spoil = (packet) => packet.setUint8(at, packet.getUint8(at) ^ 0x10);
        return [edited([`${frame[0]}, ${name} ${depth}`, frame[1]], spoil)];
      }),
    ),
  );

test('good and bad checksums are judged as in tshark', async () => {
  const good = generate('verdicts', 4);
  const bad = spoiled(good);
  expect(await verdicts([...good, ...bad])).toEqual([
    ...good.map(() => true),
    ...bad.map(() => false),
  ]);
});

test('updateChecksums() repairs every checksum, and follows edits', async () => {
  const random = seeded('update');
  const frames = generate('update', 3);
  const update = (packet) => packet.updateChecksums();
  const change = (packet) => {
    for (const { ipv4, ipv6, tcp } of chain(packet)) {
      ipv4?.setSrc(random.bytes(4));
      ipv6?.setDst(random.bytes(16));
      if (tcp) tcp.window = random.below(65536);
    }
    update(packet);
  };
  await expectGood([
    ...spoiled(frames).map((frame) => edited(frame, update)),
    ...frames.map((frame) => edited(frame, change)),
  ]);
});

test('the rewrite methods keep checksums good', async () => {
  const random = seeded('rewrite');
  const any = (size) =>
    random.pick([Buffer.alloc(size), Buffer.alloc(size, 255), random.bytes(size)]);
  const port = () => random.pick([0, 65535, 61000 + random.below(900)]);
  const rewrites = [
    ({ ipv4, ipv6 }) => (ipv4 ?? ipv6)?.rewriteSrc(any(ipv4 ? 4 : 16)),
    ({ ipv4, ipv6 }) => (ipv4 ?? ipv6)?.rewriteDst(any(ipv4 ? 4 : 16)),
    ({ ipv4 }) => ipv4?.rewriteSrc(any(4).readUInt32BE()),
    ({ ipv4 }) => ipv4?.rewriteTtl(random.below(256)),
    ({ udp, tcp, vxlan }) => (udp ?? tcp)?.rewriteSrcPort(vxlan ? 61000 : port()),
    ({ udp, tcp, vxlan }) => vxlan ?? (udp ?? tcp)?.rewriteDstPort(port()),
  ];
  await expectGood(
    generate('rewrite', 4).flatMap((frame) => [
      ...rewrites.map((rewrite) => edited(frame, rewrite)),
      edited(frame, (packet) => rewrites.forEach((rewrite) => rewrite(packet))),
    ]),
  );
});

test('checksums that come to zero, and UDP without one', async () => {
  const { eth, ipv4, ipv6, udp, tcp } = builders(seeded('zero'));
  const frames = [];
  for (const ip of [ipv4, ipv6]) {
    for (const [name, message, zero] of [
      ['udp', udp, 0xffff],
      ['tcp', tcp, 0],
    ]) {
      const packet = Packet.from(eth(ip(message())));
      const header = packet[name];
      // From port 0, a port equal to the checksum brings the sum to all ones.
      header.rewriteSrcPort(0);
      header.rewriteSrcPort(header.checksum);
      expect(header.checksum).toBe(zero);
      header.checksum = 1;
      packet.updateChecksums();
      expect(header.checksum).toBe(zero);
      frames.push([name, packet.toBuffer()]);
      (packet.ipv4 ?? packet.ipv6).rewriteSrc(ip === ipv4 ? '10.0.0.1' : '2001:db8::1');
      frames.push([name, packet.toBuffer()]);
    }
  }
  const unsummed = [ipv4, ipv6].map((ip) =>
    edited(['none', eth(ip(udp()))], (packet) => {
      packet.udp.checksum = 0;
      packet.udp.rewriteDstPort(61001);
      packet.ipv4?.rewriteDst('10.0.0.1');
      expect(packet.udp.checksum).toBe(0);
    }),
  );
  expect(await verdicts([...frames, ...unsummed])).toEqual([
    ...frames.map(() => true),
    true,
    false,
  ]);
});

test('Packet.build() makes frames that tshark finds sound', async () => {
  const payload = 'hello';
  const inner = Packet.build({ ipv4: {}, icmp: { type: 8 }, payload }).toBuffer();
  const addresses = { ipv4: { src: '10.0.0.1', dst: '10.0.0.2' }, ipv6: { src: '2001:db8::1' } };
  const ports = { srcPort: 61000, dstPort: 61001 };
  const layouts = Object.entries(addresses).flatMap(([ip, fields]) =>
    [
      { udp: ports, payload },
      { vlan: { id: 1 }, innerVlan: { id: 2 }, udp: ports },
      { tcp: { ...ports, options: Buffer.from([3, 3, 7]) }, payload },
      { sctp: ports, payload: Buffer.from([11, 0, 0, 4]) },
      ip === 'ipv4' ? { icmp: { type: 8 }, payload } : { icmp6: { type: 128 }, payload },
      { udp: { srcPort: 61000 }, vxlan: { vni: 7 }, payload: inner },
      { gre: { checksumPresent: true, key: 1, sequence: 2 }, payload: inner },
      { gre: { keyPresent: true, sequencePresent: true }, payload: inner },
    ].map((rest) => ({ [ip]: fields, ...rest })),
  );
  const frames = layouts.map((layout) => [
    Object.keys(layout).join(),
    Packet.build(layout).toBuffer(),
  ]);
  await expectGood(frames);
  const rows = await tshark(
    frames.map(([, bytes]) => bytes),
    ['_ws.malformed', 'icmp.type'],
  );
  expect(rows).toEqual(
    layouts.map((layout) => ({
      '_ws.malformed': [],
      'icmp.type': layout.icmp || layout.payload === inner ? ['8'] : [],
    })),
  );
});
