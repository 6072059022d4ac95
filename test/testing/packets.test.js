const { arp, icmp, tcp, udp } = require('node-dpdk/testing');
const { expectMisuse } = require('../support/eal');

const V6 = { dst: '2001:db8:1::9' };

test.each([
  [() => udp({ port: 1 }), /unknown key 'port'; known: src, dst, .*dstPort/],
  [() => udp({ dstPort: 65536 }), /dstPort.*65535/],
  [() => tcp({ src: '10.0.0.1', ...V6 }), /dst must be IPv4, as src is/],
  [() => icmp({ dst: 'localhost' }), /dst must be an IPv4 or IPv6 address/],
  [() => arp(V6), /must be IPv4/],
  [() => udp(53), /fields must be an object/],
])('refuses %s', expectMisuse);
