const { command, expectRefusal, summaryOf, tally } = require('../support/examples');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { address, checksum, ethernet, hex, ipv4, ipv6, mac } = require('../support/frames');
const { run } = require('../support/process');
const { sampled } = require('../support/scale');

const file = useScratch();
const [SERVER, CLIENT] = ['198.18.0.7', '198.18.0.1'];
const macIn = (stderr) => /^answering .*, (\S+)$/m.exec(stderr)[1];

describe('from a capture', () => {
  const [CLIENT_MAC, ALL] = ['02:00:00:00:00:fd', 'ff:ff:ff:ff:ff:ff'];
  const u16s = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value]));

  function edited(frame, offset, bytes) {
    const copy = Buffer.from(frame);
    copy.set(bytes, offset);
    return copy;
  }

  function udp({ src = CLIENT, dst = SERVER, ports = [4000, 7], ...fields }) {
    const datagram = Buffer.concat([u16s(...ports, 13, 0), Buffer.from('hello')]);
    const pseudo = [address(src), address(dst), u16s(17, 13)];
    datagram.writeUInt16BE(checksum(Buffer.concat([...pseudo, datagram])), 6);
    return ipv4({ src, dst, payload: datagram, ...fields });
  }

  function icmp(type, fields) {
    const payload = u16s(type << 8, 0, 1, 2, 0xabcd);
    payload.writeUInt16BE(checksum(payload), 2);
    return ipv4({ src: CLIENT, dst: SERVER, protocol: 1, payload, ...fields });
  }

  function arp(operation, [senderMac, sender], [targetMac, target], dstMac = ALL) {
    const addresses = [mac(senderMac), address(sender), mac(targetMac), address(target)];
    const header = u16s(1, 0x0800, 0x0604, operation);
    return ethernet(0x0806, Buffer.concat([header, ...addresses]), { dstMac });
  }

  function serve(frames, seconds) {
    const vdev = `net_pcap0,rx_pcap=${file('in', toPcap(frames))},tx_pcap=${file('out')}`;
    return run(
      command('udp-echo', [vdev], [`--address=${SERVER}/24`, `--duration=${seconds}`, '--json']),
    );
  }

  test('replies are exact, and each other frame is dropped under its reason', async () => {
    const dstMac = macIn((await serve([], 0.01)).stderr);
    const back = { src: SERVER, dst: CLIENT, dstMac: CLIENT_MAC };
    const ask = (sender, target = SERVER, senderMac = CLIENT_MAC) =>
      arp(1, [senderMac, sender], ['00:00:00:00:00:00', target]);
    const tell = (sender) => arp(2, [dstMac, SERVER], [CLIENT_MAC, sender], CLIENT_MAC);
    const request = udp({ dstMac });
    const reply = udp({ ...back, ports: [7, 4000] });
    const exchanges = [
      [ask(CLIENT), tell(CLIENT)],
      [ask('0.0.0.0'), tell('0.0.0.0')],
      [icmp(8, { dstMac, ttl: 1 }), icmp(0, back)],
      [request, reply],
      [edited(request, 40, [0, 0]), edited(reply, 40, [0, 0])],
    ];
    const fragment = edited(request, 20, [0x20, 0, 64, 17, 0, 0]);
    fragment.writeUInt16BE(checksum(fragment.subarray(14, 34)), 24);
    const sources = ['255.255.255.255', '198.18.0.255', '224.0.0.1', '127.0.0.1', SERVER];
    const drops = Object.entries({
      notForUs: [
        udp({}),
        udp({ dstMac: ALL }),
        udp({ dstMac, dst: '198.18.0.8' }),
        ask(CLIENT, '198.18.0.8'),
      ],
      unsupported: [
        ipv6({ dstMac }),
        icmp(0, { dstMac }),
        udp({ dstMac, protocol: 6 }),
        udp({ dstMac, vlans: [5] }),
        udp({ dstMac, options: Buffer.alloc(4, 1) }),
        arp(2, [CLIENT_MAC, CLIENT], [dstMac, SERVER]),
      ],
      malformed: [
        ...Array.from({ length: request.length - 1 }, (_, n) => request.subarray(0, n + 1)),
        edited(request, 38, [0, 14]),
        edited(request, 38, [0, 7]),
        ask(CLIENT).subarray(0, 41),
      ],
      badChecksum: [
        udp({ dstMac, corrupt: true }),
        edited(request, 42, [0]),
        edited(icmp(8, { dstMac }), 42, [0]),
      ],
      badSource: [
        ...sources.flatMap((src) => [udp({ dstMac, src }), icmp(8, { dstMac, src }), ask(src)]),
        udp({ dstMac, src: '0.0.0.0' }),
        udp({ dstMac, ports: [0, 7] }),
        udp({ dstMac, ports: [7, 7] }),
        edited(request, 6, mac(ALL)),
        ask(CLIENT, SERVER, '01:00:5e:00:00:01'),
      ],
      fragment: [fragment],
      closedPort: [udp({ dstMac, ports: [4000, 8] })],
    }).flatMap(([reason, frames]) => frames.map((frame) => ({ reason, frame })));

    const frames = [...drops.map(({ frame }) => frame), ...exchanges.map(([frame]) => frame)];
    const { dropped, counters } = summaryOf(await serve(frames, 1));
    expect(hex(readPcap(file('out')))).toEqual(
      hex(exchanges.map(([, frame]) => edited(frame, 6, mac(dstMac)))),
    );
    expect(dropped).toEqual(tally(drops.map(({ reason }) => reason)));
    expect(counters).toEqual({ arp: 2, ping: 1, udp: 2 });
  });
});

test.each(
  sampled([
    [[], /--address is required/],
    ...['2001:db8::1', '198.18.0', '224.0.0.1', '198.18.0.255/24', '198.18.0.7/33'].map((text) => [
      [`--address=${text}`],
      /--address must be a host's IPv4 address/,
    ]),
    [[`--address=${SERVER}`, '--port=65536'], /--port must be from 1 to 65535/],
    [[`--address=${SERVER}`, '--loud'], /Unknown option '--loud'; see --help/],
    [[`--address=${SERVER}`], /needs exactly 1 port, but found net_null0, net_null1/],
  ]),
)('refuses %j in one line', (args, message) =>
  expectRefusal('udp-echo', ['net_null0', 'net_null1'], args, message),
);

test('npm run udp-echo prints its usage', async () => {
  const { code, stdout } = await run(['npm', 'run', 'udp-echo', '--', '--help']);
  expect([code, stdout]).toEqual([0, expect.stringContaining('--address ADDRESS')]);
});
