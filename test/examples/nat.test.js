const { arp } = require('node-dpdk/testing');
const { command, expectRefusal, summaryOf, tally } = require('../support/examples');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { address, checksum, hex, ipv4, ipv6, mac } = require('../support/frames');
const { run } = require('../support/process');
const { seeded } = require('../support/random');
const { sampled } = require('../support/scale');
const {
  ADDRESSES,
  GATEWAY,
  HOST,
  OTHER_HOST,
  PUBLIC,
  ROUTER,
  SERVER,
  STRANGER,
  times,
  u16s,
} = require('./nat-network');

const file = useScratch();

describe('from captures', () => {
  const [PEER_MAC, ALL] = ['02:00:00:00:00:fd', 'ff:ff:ff:ff:ff:ff'];
  const [SYN, ACK] = [2, 16];
  let lanMac, wanMac;

  function edited(frame, offset, bytes) {
    const copy = Buffer.from(frame);
    copy.set(bytes, offset);
    return copy;
  }

  /** UDP, or TCP when it has `flags`. By default it goes from the host to the server. */
  function segment({ src = HOST, dst = SERVER, ports = [4000, 53], flags, ...fields } = {}) {
    const [protocol, checksumAt, rest] = flags
      ? [6, 16, u16s(0, 1, 0, 0, 0x5000 | flags, 512, 0, 0)]
      : [17, 6, u16s(13, 0)];
    const payload = Buffer.concat([u16s(...ports), rest, Buffer.from('hello')]);
    const pseudo = [address(src), address(dst), u16s(protocol, payload.length)];
    const sum = checksum(Buffer.concat([...pseudo, payload]));
    payload.writeUInt16BE(flags ? sum : sum || 0xffff, checksumAt);
    return ipv4({ src, dst, protocol, payload, dstMac: lanMac, ...fields });
  }

  function withChecksum(frame) {
    const blank = edited(frame, 24, [0, 0]);
    return edited(blank, 24, u16s(checksum(blank.subarray(14, 34))));
  }

  /** Feeds the first queue of the LAN and WAN ports. `sent` has what left by each. */
  async function replay(inputs, args = ['--duration=1']) {
    const vdevs = inputs.map((frames, n) => {
      const queues = [frames, []].map(
        (some, q) => `rx_pcap=${file(`in${n}${q}`, toPcap(some))},tx_pcap=${file(`out${n}${q}`)}`,
      );
      return `net_pcap${n},${queues}`;
    });
    const end = await run(command('nat', vdevs, [...ADDRESSES, ...args, '--json']));
    const summary = summaryOf(end);
    const sent = [0, 1].map((n) => [0, 1].flatMap((q) => readPcap(file(`out${n}${q}`))));
    return { ...summary, sent, stderr: end.stderr };
  }

  beforeAll(async () => {
    const { stderr } = await replay([[], []], ['--duration=0.01']);
    [lanMac, wanMac] = [...stderr.matchAll(/^.AN: .*, (\S+)$/gm)].map((match) => match[1]);
  });

  test('what leaves is exact, and each other frame is dropped under its reason', async () => {
    const [udp, syn] = [segment(), segment({ flags: SYN })];
    const inbound = (fields) => segment({ src: SERVER, dst: PUBLIC, dstMac: wanMac, ...fields });
    const ask = (src, dst) => arp({ srcMac: PEER_MAC, src, dst });
    const tell = ([srcMac, src], dst, dstMac = PEER_MAC) =>
      arp({ operation: 2, srcMac, src, dstMac, dst });
    const cuts = (frame) => times(frame.length - 1, (n) => frame.subarray(0, n + 1));
    const fromLan = {
      notForUs: [segment({ dstMac: ALL }), segment({ dstMac: wanMac }), ask(HOST, PUBLIC)],
      notIpv4: [ipv6({ dstMac: lanMac }), segment({ vlans: [5] })],
      unsupported: [
        segment({ protocol: 1 }),
        segment({ protocol: 132 }),
        segment({ options: Buffer.alloc(4, 1) }),
        tell([PEER_MAC, HOST], ROUTER, lanMac),
      ],
      malformed: [
        ...[udp, syn, ask(HOST, ROUTER)].flatMap(cuts),
        ...[19, 20, 27].map((totalLength) => segment({ totalLength })),
        ...[7, 14].map((length) => edited(udp, 38, u16s(length))),
        ...[0x40, 0x70].map((dataOffset) => edited(syn, 46, [dataOffset])),
        segment({ version: 5 }),
        segment({ ports: [0, 53] }),
        segment({ ports: [4000, 0] }),
      ],
      badChecksum: [segment({ corrupt: true })],
      badSource: [segment({ src: '10.0.1.2' }), segment({ src: ROUTER }), edited(udp, 6, [1])],
      badDestination: [PUBLIC, ROUTER, OTHER_HOST, '127.0.0.1', '224.0.0.1', '255.255.255.255'].map(
        (dst) => segment({ dst }),
      ),
      fragment: [0x2000, 1].map((word) => withChecksum(edited(udp, 20, u16s(word)))),
      ttlExpired: [0, 1].map((ttl) => segment({ ttl })),
      noMapping: [ACK, SYN | ACK].map((flags) => segment({ flags, ports: [4001, 53] })),
    };
    const fromWan = {
      // The first has the very key of a flow's outbound packets.
      notForUs: [segment({ dstMac: wanMac }), inbound({ dst: HOST }), ask(SERVER, ROUTER)],
      noMapping: [inbound({ ports: [53, 1000] }), inbound({ flags: SYN, src: STRANGER })],
    };
    const unchecked = (frame) => edited(frame, 40, [0, 0]);
    const { sent, dropped, counters } = await replay([
      [udp, unchecked(udp), syn, ask(HOST, ROUTER), ...Object.values(fromLan).flat()],
      [ask(SERVER, PUBLIC), ...Object.values(fromWan).flat()],
    ]);

    const translated = (protocol, flags) => {
      const port = sent[1].find((frame) => frame[23] === protocol).readUInt16BE(34);
      const frame = segment({ src: PUBLIC, ports: [port, 53], flags, ttl: 63, dstMac: GATEWAY });
      return edited(frame, 6, mac(wanMac));
    };
    const toWan = [translated(17), unchecked(translated(17)), translated(6, SYN)];
    expect(hex(sent[0])).toEqual(hex([tell([lanMac, ROUTER], HOST)]));
    expect(hex(sent[1]).sort()).toEqual(hex([...toWan, tell([wanMac, PUBLIC], SERVER)]).sort());
    const reasons = [fromLan, fromWan].flatMap(Object.entries);
    expect(dropped).toEqual(tally(reasons.flatMap(([reason, all]) => all.map(() => reason))));
    expect(counters).toMatchObject({ flows: 2, outbound: 3, inbound: 0 });
  });

  test('damaged frames fault no script, overfill no table and leak no address', async () => {
    const { below, pick } = seeded(1);
    const damaged = (fields) => {
      const frame = segment({ ...fields, flags: pick([undefined, SYN]) });
      for (let n = 0; n < 3; n++) frame[12 + below(frame.length - 12)] = below(256);
      return withChecksum(frame);
    };
    const inputs = [{}, { src: SERVER, dst: PUBLIC, dstMac: wanMac }].map((fields) =>
      times(500, () => damaged(fields)),
    );
    const args = ['--max-flows=20', '--duration=1'];
    const { received, dropped, counters, sent } = await replay(inputs, args);
    expect([received, counters.flows]).toEqual([1000, 20]);
    expect(dropped.tableFull).toBeGreaterThan(0);
    expect(dropped).not.toHaveProperty('scriptError');
    expect(new Set(sent[1].map((frame) => frame.subarray(26, 30).join('.')))).toEqual(
      new Set([PUBLIC]),
    );
  });
});

test.each(
  sampled([
    [[], /--lan is required/],
    [ADDRESSES.slice(0, 1), /--wan is required/],
    [ADDRESSES.slice(0, 2), /--gateway is required/],
    ...[
      ['--lan=10.0.0.1', /--lan must be a host's IPv4 address and prefix length/],
      ['--lan=224.0.0.1/24', /--lan must be/],
      ['--wan=10.0.0.9', /--wan must be a host's IPv4 address outside the LAN/],
      ['--gateway=ff:ff:ff:ff:ff:ff', /--gateway must be a unicast MAC address/],
      ['--ports=1023-2000', /--ports must be a range within 1024-65535/],
      ['--max-flows=0', /--max-flows must be an integer from 1 to/],
      ['--timeout=soon', /--timeout must be an integer from 1 to/],
      ['--json', /needs exactly 2 ports, but found net_null0/],
    ].map(([word, message]) => [[...ADDRESSES, word], message]),
  ]),
)('refuses bad arguments in one line (%#)', (args, message) =>
  expectRefusal('nat', ['net_null0'], args, message),
);

test('npm run nat prints its usage', async () => {
  const { code, stdout } = await run(['npm', 'run', 'nat', '--', '--help']);
  expect([code, stdout]).toEqual([0, expect.stringContaining('--gateway MAC')]);
});
