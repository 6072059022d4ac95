const { arp, icmp, tcp, toPcap, udp } = require('node-dpdk/testing');
const { useScratch } = require('../support/files');
const { tshark } = require('./tools');

const file = useScratch();
const [MAC, V6] = ['02:00:00:00:00:aa', { dst: '2001:db8:1::9' }];
const GOOD = '1';

const CASES = [
  [
    udp(),
    { 'ip.src': '192.0.2.1', 'ip.dst': '192.0.2.2', 'ip.ttl': '64', 'ip.checksum.status': GOOD },
  ],
  [udp({ dstPort: undefined }), { 'udp.srcport': '1024', 'udp.dstport': '9' }],
  [
    udp({ ...V6, ttl: 3, payload: 'hi' }),
    { 'ipv6.src': '2001:db8::1', 'ipv6.hlim': '3', 'udp.checksum.status': GOOD },
  ],
  [udp({ payload: 'hi', vlan: 7 }), { 'vlan.id': '7', 'udp.payload': '6869' }],
  [udp({ checksum: 1, srcMac: MAC }), { 'udp.checksum.status': '0', 'eth.src': MAC }],
  [tcp(), { 'tcp.flags': '0x0002', 'tcp.dstport': '80', 'tcp.checksum.status': GOOD }],
  [tcp({ src: '::9', ack: true }), { 'tcp.flags': '0x0010', 'ipv6.dst': '2001:db8::2' }],
  [tcp({ flags: 0x11, dstMac: MAC }), { 'tcp.flags': '0x0011', 'eth.dst': MAC }],
  [icmp({ sequence: 5 }), { 'icmp.type': '8', 'icmp.seq': '5', 'icmp.checksum.status': GOOD }],
  [icmp(V6), { 'icmpv6.type': '128', 'icmpv6.checksum.status': GOOD }],
  [
    arp({ dst: '10.0.0.1' }),
    { 'eth.dst': 'ff:ff:ff:ff:ff:ff', 'arp.opcode': '1', 'arp.dst.proto_ipv4': '10.0.0.1' },
  ],
  [
    arp({ operation: 2, srcMac: MAC }),
    { 'arp.opcode': '2', 'arp.src.hw_mac': MAC, 'arp.dst.hw_mac': '02:00:00:00:00:02' },
  ],
];

test('tshark finds the defaults and the given fields', () => {
  const expected = CASES.map(([, fields]) => fields);
  const checks = ['ip', 'udp', 'tcp'].map((name) => `-o${name}.check_checksum:TRUE`);
  const capture = file('built', toPcap(CASES.map(([frame]) => frame)));
  const names = [...new Set(expected.flatMap(Object.keys))];
  expect(tshark(capture, names, checks)).toMatchObject(expected);
});
