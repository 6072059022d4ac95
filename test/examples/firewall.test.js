const { BlockList } = require('node:net');
const { command, expectRefusal, summaryOf, tally } = require('../support/examples');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { checksum, ethernet, hex, ip, ipv4, ipv6 } = require('../support/frames');
const { run } = require('../support/process');
const { seeded } = require('../support/random');
const { sampled } = require('../support/scale');

const file = useScratch();
const PROTOCOLS = { icmp: 1, tcp: 6, udp: 17, gre: 47, icmp6: 58, sctp: 132 };
const bytes = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const ruleArguments = (rules) => rules.flatMap((rule) => ['--rule', rule]);

/** Twenty bytes that do as a TCP, UDP or SCTP header. */
function transport(srcPort, dstPort) {
  const header = bytes('0000 0000 0014 0000 0000 0000 5002 0000 0000 0000');
  header.writeUInt16BE(srcPort, 0);
  header.writeUInt16BE(dstPort, 2);
  return header;
}

/** A fragment at `offset` (in units of 8 bytes) that has more after it. */
function fragment(fields, offset) {
  const { dst, protocol, payload, vlans = [] } = fields;
  if (dst.includes(':')) {
    const header = Buffer.from([protocol, 0, 0, (offset << 3) | 1, 0, 0, 0, 1]);
    return ipv6({ ...fields, protocol: 44, payload: Buffer.concat([header, payload]) });
  }
  const frame = ipv4(fields);
  const header = frame.subarray(14 + 4 * vlans.length).subarray(0, 20);
  header.writeUInt16BE(0x2000 | offset, 6);
  header.writeUInt16BE(checksum(header.fill(0, 10, 12)), 10);
  return frame;
}

/** Feeds each port its frames. `passed` has what got through from each, in hexadecimal. */
async function filterFiles(inputs, args) {
  const vdevs = inputs.map(
    (frames, n) =>
      `net_pcap${n},rx_pcap=${file(`in${n}`, toPcap(frames))},tx_pcap=${file(`out${n}`)}`,
  );
  const end = await run(command('firewall', vdevs, [...args, '--duration=1', '--json']));
  return { ...summaryOf(end), passed: [1, 0].map((n) => hex(readPcap(file(`out${n}`)))) };
}

describe('against a model', () => {
  const HOSTS = {
    4: ['10.0.0.1', '10.0.1.1', '10.128.0.1', '192.0.2.1'],
    6: ['2001:db8::1', '2001:db8::2', '2001:db8:8000::1', 'fd00::1'],
  };
  const PREFIXES = {
    4: ['10.0.0.0/8', '10.0.0.0/9', '10.0.0.0/24', '192.0.2.1/32', '0.0.0.0/0'],
    6: ['2001:db8::/32', '2001:db8::/33', '2001:db8::2/127', 'fd00::1/128', '::/0'],
  };
  const PORTS = [0, 52, 53, 54, 1023, 1024, 65535];
  const RANGES = [[53], [0, 53], [54, 1023], [1024, 65535]];
  const protocolsOf = (family) => ['tcp', 'udp', 'sctp', 'gre', family === 4 ? 'icmp' : 'icmp6'];

  function randomRule({ pick }) {
    const family = pick([4, 6]);
    const protocol = pick([...protocolsOf(family), undefined]);
    const side = () => ({
      prefix: pick([undefined, undefined, ...PREFIXES[family]]),
      ports:
        /p$/.test(protocol) && protocol !== 'icmp' ? pick([undefined, pick(RANGES)]) : undefined,
    });
    return { action: pick(['allow', 'deny']), protocol, from: side(), to: side() };
  }

  function textOf({ action, protocol = '', from, to }) {
    const side = ({ prefix = 'any', ports }) => prefix + (ports ? ` port ${ports.join('-')}` : '');
    return `${action} ${protocol} from ${side(from)} to ${side(to)}`;
  }

  function randomPacket({ pick }, serial) {
    const family = pick([4, 6]);
    const side = () => ({ host: pick(HOSTS[family]), port: pick(PORTS) });
    const [protocol, from, to] = [pick(protocolsOf(family)), side(), side()];
    const fields = {
      src: from.host,
      dst: to.host,
      protocol: PROTOCOLS[protocol],
      payload: Buffer.concat([transport(from.port, to.port), Buffer.from(String(serial))]),
      vlans: pick([[], [], [5], [5, 6]]),
    };
    const offset = pick([undefined, undefined, 0, 1, 3]);
    const frame = offset === undefined ? ip(fields) : fragment(fields, offset);
    return { family, protocol, from, to, later: offset > 0, frame };
  }

  function inPrefix(host, prefix) {
    const [network, length] = prefix.split('/');
    const type = host.includes(':') ? 'ipv6' : 'ipv4';
    if (network.includes(':') !== host.includes(':')) return false;
    const list = new BlockList();
    list.addSubnet(network, Number(length), type);
    return list.check(host, type);
  }

  /** Judges what the packet was made from, not its bytes. */
  function allows(rules, policy, packet) {
    const decisive = rules.find((rule) => {
      const sides = ['from', 'to'].map((side) => ({ ...rule[side], ...packet[side] }));
      if (sides.some(({ host, prefix }) => prefix && !inPrefix(host, prefix))) return false;
      if (rule.protocol && packet.later && packet.family === 6) return rule.action === 'deny';
      if (rule.protocol && rule.protocol !== packet.protocol) return false;
      if (packet.later && sides.some(({ ports }) => ports)) return rule.action === 'deny';
      return sides.every(({ port, ports }) => !ports || (port >= ports[0] && port <= ports.at(-1)));
    });
    return (decisive?.action ?? policy) === 'allow';
  }

  test.each(
    sampled([
      [1, 'allow'],
      [2, 'deny'],
      [3, 'allow'],
      [4, 'deny'],
    ]),
  )('random rules %i, default %s', async (seed, policy) => {
    const random = seeded(seed);
    const rules = Array.from({ length: 16 }, () => randomRule(random));
    const inputs = [0, 1].map(() => Array.from({ length: 500 }, (_, n) => randomPacket(random, n)));
    const frames = (packets) => packets.map(({ frame }) => frame);
    const allowed = inputs.map((packets) => packets.filter((one) => allows(rules, policy, one)));

    const args = [...ruleArguments(rules.map(textOf)), `--default=${policy}`];
    const { passed, dropped, counters } = await filterFiles(inputs.map(frames), args);
    expect(passed).toEqual(allowed.map(frames).map(hex));
    expect(dropped).toEqual({ denied: 1000 - allowed.flat().length });
    expect(counters.byRule + counters.byDefault).toBe(1000);
    // No fragment passes whose whole packet would not.
    expect(allowed.flat().every((one) => allows(rules, policy, { ...one, later: false }))).toBe(
      true,
    );
  });
});

async function expectVerdicts(args, cases) {
  const { passed, dropped } = await filterFiles([cases.map(([, frame]) => frame), []], args);
  const { pass, ...reasons } = tally(cases.map(([verdict]) => verdict));
  expect(passed[0]).toEqual(hex(cases.filter(([verdict]) => verdict === 'pass').map(([, f]) => f)));
  expect([passed[0].length, dropped]).toEqual([pass, reasons]);
}

test('a deny rule holds against cuts, fragments, options and tags', async () => {
  const [ssh, web] = [22, 80].map((port) => transport(40000, port));
  const [four, six] = ['10.0.0.1', '2001:db8::2'].map((dst) => ({
    dst,
    protocol: 6,
    payload: ssh,
  }));
  const behind = (protocol, headers, payload = ssh) =>
    ipv6({ protocol, payload: Buffer.concat([bytes(headers), payload]) });
  const cuts = (frame) =>
    Array.from({ length: frame.length - 14 }, (_, n) => ['malformed', frame.subarray(0, 14 + n)]);

  await expectVerdicts(
    ['--rule=deny tcp to any port 22', '--default=allow'],
    [
      ...[four, six].flatMap((fields) => [
        ['pass', ip({ ...fields, payload: web, padding: 6 })],
        ['denied', ip(fields)],
        ['denied', fragment(fields, 0)],
        ['denied', fragment({ ...fields, payload: web }, 1)],
        ['malformed', fragment({ ...fields, payload: web.subarray(0, 8) }, 0)],
        ['malformed', ip({ ...fields, payload: ssh.subarray(0, 2), padding: 30 })],
        ['malformed', ip({ ...fields, version: 5 })],
        ['notIp', ip({ ...fields, vlans: [1, 2, 3] })],
        ...cuts(ip({ ...fields, payload: Buffer.concat([web, web]) })),
      ]),
      ['notIp', ethernet(0x8847, Buffer.concat([bytes('0000 0140'), ip(four).subarray(14)]))],
      ['malformed', ipv4({ ...four, payload: web, corrupt: true })],
      ['malformed', ipv4({ ...four, totalLength: 0 })],
      ['pass', ipv4({ ...four, payload: web, options: bytes('9404 0000') })],
      ['denied', ipv4({ ...four, options: bytes('9404 0000') })],
      ['ipOptions', ipv4({ ...four, payload: web, options: bytes('8307 04 0a000002 00') })],
      ['ipOptions', ipv4({ ...four, protocol: 51 })],
      ['pass', behind(0, '0600 0104 0000 0000', web)],
      ['denied', behind(0, '0600 0104 0000 0000')],
      ['denied', behind(44, '0600 0000 0000 0001')],
      ['denied', fragment({ ...six, protocol: 17 }, 1)],
      ['ipOptions', behind(43, '0600 0000 0000 0000', web)],
      ['ipOptions', behind(44, '3c00 0001 0000 0001 0600 0104 0000 0000')],
      ['malformed', behind(44, '3c00 0001 0000 0001 06ff 0104 0000 0000')],
    ],
  );
});

test('with no options only ARP and neighbour discovery pass', async () => {
  const icmp6 = (type, ttl = 255) => ({
    dst: 'ff02::1',
    protocol: 58,
    ttl,
    payload: Buffer.alloc(24).fill(type, 0, 1),
  });
  await expectVerdicts(
    [],
    [
      ['pass', ethernet(0x0806, Buffer.concat([bytes('0001 0800 0604 0001'), Buffer.alloc(20)]))],
      ...[133, 134, 135, 136, 137].map((type) => ['pass', ip(icmp6(type))]),
      ...[128, 132, 138].map((type) => ['denied', ip(icmp6(type))]),
      ['denied', ip(icmp6(135, 254))],
      ['denied', fragment(icmp6(135), 0)],
      ['denied', ipv4()],
    ],
  );
});

test.each(
  sampled([
    [['--rule=block tcp'], /--rule must be allow\|deny \[PROTOCOL\]/],
    [['--rule=deny tcp to'], /--rule must be/],
    [['--rule', 'deny', 'tcp'], /"tcp" belongs to no option/],
    [['--rule=deny tpc'], /"deny tpc": PROTOCOL must be tcp, udp/],
    [['--rule=deny 44'], /extension header/],
    [['--rule=deny from 10.0.0.0/33'], /prefix must be an IP address or prefix/],
    [['--rule=deny udp to any port 9-1'], /PORTS must be/],
    [['--rule=deny to any port 22'], /ports need the protocol/],
    [['--rule=deny from 10.0.0.1 to ::1'], /mixes IPv4 and IPv6/],
    [['--rule=deny icmp to ::1'], /mixes IPv4 and IPv6/],
    [['--default=drop'], /--default must be allow or deny/],
    [['--duration=0'], /--duration must be/],
    [[], /needs exactly 2 ports, but found net_null0/],
  ]),
)('refuses %j in one line', (args, message) =>
  expectRefusal('firewall', ['net_null0'], args, message),
);

test('npm run firewall prints its usage', async () => {
  const { code, stdout } = await run(['npm', 'run', 'firewall', '--', '--help']);
  expect([code, stdout]).toEqual([0, expect.stringContaining('Later fragments')]);
});
