// The packet samples, and the tunnels and shims that only the flow engine knows.
const { builders, samples, cat, bytes, u16 } = require('../packet/samples');

function engineFrames(random) {
  const { udp, tcp, icmp, icmp6, sctp, vxlan, gre, ipv4, ipv6, eth, bridged } = builders(random);
  const { pick, bytes: any } = random;
  const ip = (message) => pick([ipv4, ipv6])(message);
  const packet = () =>
    pick([() => ip(pick([udp, tcp, sctp])()), () => ipv4(icmp()), () => ipv6(icmp6())])();
  const frame = () => eth(packet(), ...pick([[], [], [0x8100], [0x88a8, 0x8100]]));
  const carrying = (protocol, body) => ({ protocol, make: () => body });
  const tunnelled = ({ type, body }) => carrying(type === 0x0800 ? 4 : 41, body);
  const mpls = (depth, { body }) => {
    const stack = any(4 * depth);
    for (let at = 2; at < stack.length; at += 4) stack[at] &= 0xfe;
    stack[stack.length - 2] |= 1;
    return { type: 0x8847, body: cat(stack, body) };
  };
  const pppoe = (code, body) => cat(bytes(0x11, code), any(2), u16(body.length), body);
  const session = ({ type, body }) => ({
    type: 0x8864,
    body: pppoe(0, cat(u16(type === 0x0800 ? 0x21 : 0x57), body)),
  });
  const geneve = (words, { type, body }) =>
    udp(cat(bytes(words, 0), u16(type), any(3), bytes(0), any(4 * words), body), u16(6081));
  const gtp = (flags, type, body, port = 2152) =>
    udp(cat(bytes(flags, type), u16(body.length), any(4), body), u16(port));
  const esp = () => cat(bytes(1), any(23));
  return {
    ...samples(random),
    'three tags': eth(packet(), 0x88a8, 0x8100, 0x8100),
    'PPPoE discovery': eth({ type: 0x8863, body: pppoe(9, bytes(1, 1, 0, 0)) }),
    'PPPoE discovery in a VLAN': eth({ type: 0x8863, body: pppoe(7, any(8)) }, 0x8100),
    PPPoE: eth(session(packet())),
    'PPPoE in a VLAN': eth(session(packet()), 0x8100),
    MPLS: eth(mpls(1, packet())),
    'three labels': eth(mpls(3, packet()), 0x8100),
    'five labels': eth(mpls(5, packet())),
    'MPLS in GRE': eth(ip(gre(pick([0, 0x20]), mpls(2, packet())))),
    'MPLS on UDP': eth(ip(udp(mpls(1, packet()).body, u16(6635)))),
    ESP: eth(ip(carrying(50, esp()))),
    'ESP on UDP': eth(ip(udp(esp(), u16(4500)))),
    'IP in IP': eth(ip(tunnelled(packet()))),
    'any VXLAN': eth(ip(vxlan(frame())), ...pick([[], [0x8100]])),
    'VXLAN in VXLAN': eth(ipv4(vxlan(eth(ipv4(vxlan(frame())))))),
    Geneve: eth(ip(geneve(0, bridged(frame())))),
    'Geneve with options': eth(ip(geneve(2, pick([packet(), bridged(frame())])))),
    NVGRE: eth(ipv4(gre(0x20, bridged(frame())))),
    'NVGRE over IPv6': eth(ipv6(gre(0x20, bridged(frame())))),
    'GTP-U': eth(ip(gtp(0x30, 255, packet().body))),
    'GTP-U with a sequence': eth(ip(gtp(0x32, 255, cat(any(3), bytes(0), packet().body)))),
    'GTP-U with an extension': eth(
      ip(gtp(0x34, 255, cat(any(3), bytes(0x85, 1), any(2), bytes(0), packet().body))),
    ),
    'GTP-C': eth(ip(gtp(0x32, 1, cat(any(3), bytes(0), any(4)), 2123))),
  };
}

/** From 14 bytes, the least that a port sends. */
const cuts = (frame) =>
  Array.from({ length: frame.length - 14 }, (_, i) => frame.subarray(0, 14 + i));

function damaged(frame, { below, pick }, at = below(frame.length)) {
  const copy = Buffer.from(frame);
  copy[at] = pick([copy[at] ^ (1 << below(8)), copy[at] + 1, copy[at] - 1, below(256), 0]);
  return copy;
}

/** Sends frames through a net_ring port, and gives what each of them became on queue 0. */
function loop(port, frames, options) {
  const received = [];
  for (let at = 0; at < frames.length; at += 128) {
    port.send(frames.slice(at, at + 128), options);
    received.push(...port.receiveWithMetadata());
  }
  return received;
}

module.exports = { engineFrames, cuts, damaged, loop };
