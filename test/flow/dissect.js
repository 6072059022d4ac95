// Lists a frame's headers as docs/flow-engine.md and the RFCs describe them, without the library.

/** The layers that `any` counts. The inner ones follow the tunnel in the same order. */
const [LINK, NETWORK, TRANSPORT, TUNNEL, INNER] = [0, 1, 2, 3, 4];
const isTag = (type) => type === 0x8100 || type === 0x88a8;
const isMpls = (type) => type === 0x8847 || type === 0x8848;
const EXTENSIONS = [0, 43, 44, 51, 60, 135, 139, 140];
const TRANSPORTS = {
  1: ['icmp', 8],
  6: ['tcp', 20],
  17: ['udp', 8],
  50: ['esp', 8],
  58: ['icmp6', 4],
  132: ['sctp', 12],
};

/**
 * Each header is `{ type, layer, at, end }`, where `end` is past its options. `vague` names what
 * about the frame the manual leaves open, if anything. `seen` is the size of the first mbuf.
 */
function dissect(frame, seen = frame.length) {
  const result = { frame, headers: [], vague: undefined };
  let limit = Math.min(seen, frame.length);
  let base = 0;
  const u16 = (at) => frame[at] * 256 + frame[at + 1];
  const vague = (why) => void (result.vague ??= why);
  function add(type, layer, at, fixed, size = fixed) {
    if (at + fixed > limit) return undefined;
    const header = { type, layer: base + layer, at, end: at + size };
    result.headers.push(header);
    return header;
  }

  function ethernet(at) {
    const eth = add('eth', LINK, at, 14);
    if (!eth) return;
    for (at += 14; isTag(u16(at - 2)); at += 4) {
      if (at === eth.at + 22) return void (eth.carries = u16(at - 2));
      if (!add('vlan', LINK, at, 4)) return;
    }
    const type = (eth.carries = u16(at - 2));
    if (type === 0x8863) add('pppoed', LINK, at, 6);
    else if (type === 0x8864) pppoe(at);
    else if (isMpls(type)) labels(at, LINK);
    else network(type, at);
  }

  function pppoe(at) {
    if (!add('pppoes', LINK, at, 6)) return;
    network({ 0x21: 0x0800, 0x57: 0x86dd }[u16(at + 6)], at + 8);
  }

  function labels(at, layer) {
    for (let bottom = false; !bottom; at += 4) {
      if (!add('mpls', layer, at, 4)) return;
      bottom = frame[at + 2] & 1;
    }
    if (layer === TUNNEL) base = INNER;
    byVersion(at);
  }

  const byVersion = (at) => network({ 4: 0x0800, 6: 0x86dd }[frame[at] >> 4], at);

  function network(type, at) {
    if (type === 0x0800) ipv4(at);
    if (type === 0x86dd) ipv6(at);
  }

  function ipv4(at) {
    const ip = add('ipv4', NETWORK, at, 20, (frame[at] & 15) * 4);
    if (!ip) return;
    Object.assign(ip, { packetEnd: at + u16(at + 2), protocol: frame[at + 9] });
    ip.fragment = (u16(at + 6) & 0x3fff) !== 0;
    if (frame[at] >> 4 !== 4) vague('a wrong IP version');
    if (ip.end < at + 20) return vague('an IPv4 header length under 20');
    if (ip.packetEnd < at + 20) vague('an IPv4 total length under 20');
    limit = Math.min(limit, ip.packetEnd);
    if ((u16(at + 6) & 0x1fff) === 0) transport(ip);
  }

  function ipv6(at) {
    const ip = add('ipv6', NETWORK, at, 40);
    if (!ip) return;
    Object.assign(ip, { packetEnd: at + 40 + u16(at + 4), protocol: frame[at + 6] });
    if (frame[at] >> 4 !== 6) vague('a wrong IP version');
    limit = Math.min(limit, ip.packetEnd);
    while (EXTENSIONS.includes(ip.protocol)) {
      const [type, start, words] = [ip.protocol, ip.end, frame[ip.end + 1] ?? 0];
      ip.end += type === 44 ? 8 : type === 51 ? 4 * words + 8 : 8 * words + 8;
      if (type === 44) ip.hasFragExt = true;
      if (ip.end > limit) return void (ip.cutExtension = type);
      ip.protocol = frame[start];
      if (type === 43) ip.routing = start;
      if (type !== 44) continue;
      ip.fragment ||= (u16(start + 2) & 0xfff9) !== 0;
      if (u16(start + 2) >> 3) return;
    }
    transport(ip);
  }

  function transport({ protocol, end: at, type: family }) {
    if (TRANSPORTS[protocol]) {
      const [type, fixed] = TRANSPORTS[protocol];
      if (protocol === (family === 'ipv4' ? 58 : 1)) vague("the other family's ICMP");
      const size = type === 'tcp' ? (frame[at + 12] >> 4) * 4 : fixed;
      const header = add(type, TRANSPORT, at, fixed, size);
      if (header) header.impossible = size < fixed || header.end > limit;
      if (header && type === 'udp' && !base) overUdp(at + 8);
    } else if (base) return;
    else if (protocol === 47) gre(at);
    else if (protocol === 4 || protocol === 41) enter(protocol === 4 ? 0x0800 : 0x86dd, at);
  }

  function enter(type, at) {
    base = INNER;
    if (type === 0x6558) ethernet(at);
    else network(type, at);
  }

  function gre(at) {
    const words = [0x80, 0x20, 0x10].filter((bit) => frame[at] & bit).length;
    const header = add('gre', TUNNEL, at, 4, 4 + 4 * words);
    if (!header) return;
    if (u16(at) & 0x4007) vague('GRE with routing, or of another version');
    header.nvgre = u16(at) === 0x2000 && u16(at + 2) === 0x6558 && at + 8 <= limit;
    if (isMpls(u16(at + 2))) labels(header.end, TUNNEL);
    else enter(u16(at + 2), header.end);
  }

  function gtp(at, isUser) {
    const header = add('gtp', TUNNEL, at, 8, frame[at] & 7 ? 12 : 8);
    if (!header) return;
    if (frame[at] >> 4 !== 3) vague('GTP of another version');
    while (frame[at] & 4 && header.end <= limit && frame[header.end - 1]) {
      if (header.end === limit) return void (header.end = Infinity);
      if (!frame[header.end]) return vague('a GTP extension of no length');
      header.end += 4 * frame[header.end];
    }
    if (header.end > limit) return void (header.end = Infinity);
    base = INNER;
    if (isUser && frame[at + 1] === 255) byVersion(header.end);
  }

  function overUdp(at) {
    const port = u16(at - 6);
    if (port === 4789 && add('vxlan', TUNNEL, at, 8)) enter(0x6558, at + 8);
    if (port === 2152 || port === 2123) gtp(at, port === 2152);
    if (port === 6635) labels(at, TUNNEL);
    // RFC 3948: four zero bytes mark what is not ESP.
    if (port === 4500 && u16(at) + u16(at + 2) !== 0) add('esp', TUNNEL, at, 8);
    if (port !== 6081) return;
    const geneve = add('geneve', TUNNEL, at, 8, 8 + 4 * (frame[at] & 63));
    if (geneve) enter(u16(at + 2), geneve.end);
  }

  ethernet(0);
  return result;
}

module.exports = { dissect, isTag, LINK, NETWORK, TRANSPORT, TUNNEL, INNER };
