// Outer headers, and the actions that add them, for the tests of the engine's edits.
const { cat, bytes, u16 } = require('../packet/samples');

const [MAC, OTHER_MAC] = ['02:11:22:33:44:55', '02:66:77:88:99:aa'];
const ENDS = {
  4: { src: '192.0.2.7', dst: '198.51.100.200' },
  6: { src: '2001:db8::7', dst: '2001:db8:ffff::fedc' },
};

const outer = (family, more) => ({
  ...{ ethSrc: MAC, ethDst: OTHER_MAC, tags: [], family, ...ENDS[family], tos: 0x28, ttl: 9 },
  ...{ protocol: 17, srcPort: 1234, noSum: true, ...more },
});
const vxlanEncap = (family, more) => ({
  ...{ type: 'vxlan_encap', vni: 0x010203, ethSrc: MAC, ethDst: OTHER_MAC, srcPort: 1234 },
  ...{ ...ENDS[family], ...more },
});
const nvgreOf = (frame, flowId) => ({
  protocol: 47,
  payload: cat(bytes(0x20, 0, 0x65, 0x58, 1, 2, 3, flowId), frame),
});
const gtpOf = (packet) => ({
  dstPort: 2152,
  payload: cat(bytes(0x30, 255), u16(packet.length), bytes(1, 2, 3, 4), packet),
});
const NOTHING = bytes();

module.exports = { MAC, OTHER_MAC, ENDS, outer, vxlanEncap, nvgreOf, gtpOf, NOTHING };
