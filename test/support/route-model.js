// A router written from RFC 1812 and RFC 8200 for clarity, to compare the real one with.
const { address, checksum, mac } = require('./frames');

const toBits = (bytes) => [...bytes].map((byte) => byte.toString(2).padStart(8, '0')).join('');

function keyOf(prefix) {
  const [text, length] = prefix.split('/');
  const bytes = address(text);
  return `${bytes.length}:${toBits(bytes).slice(0, length === undefined ? 128 : Number(length))}`;
}

class RouteModel {
  routes = new Map();

  set(prefix, hop) {
    this.routes.set(keyOf(prefix), hop);
  }

  delete(prefix) {
    return this.routes.delete(keyOf(prefix));
  }

  /** The hop and prefix length of the longest match. */
  match(bytes) {
    const bits = toBits(bytes);
    for (let length = bits.length; length >= 0; length--) {
      const hop = this.routes.get(`${bytes.length}:${bits.slice(0, length)}`);
      if (hop) return { ...hop, length };
    }
    return undefined;
  }
}

const SPECIAL = new RouteModel();
for (const [reason, prefixes] of Object.entries({
  broadcast: ['255.255.255.255'],
  multicast: ['224.0.0.0/4', 'ff00::/8'],
  linkLocal: ['169.254.0.0/16', 'fe80::/10'],
  martian: ['0.0.0.0/8', '127.0.0.0/8', '240.0.0.0/4', '::', '::1'],
})) {
  for (const prefix of prefixes) SPECIAL.set(prefix, { reason });
}

function readIpv4(packet) {
  if (packet.length < 20) return 'truncated';
  if (packet[0] >> 4 !== 4) return 'badVersion';
  const header = (packet[0] & 15) * 4;
  if (header < 20) return 'badHeaderLength';
  if (header > packet.length) return 'truncated';
  if (checksum(packet.subarray(0, header)) !== 0) return 'badChecksum';
  const length = packet.readUInt16BE(2);
  if (length < header) return 'badLength';
  return { length, header, ttlAt: 8, src: packet.subarray(12, 16), dst: packet.subarray(16, 20) };
}

function readIpv6(packet) {
  if (packet.length < 40) return 'truncated';
  if (packet[0] >> 4 !== 6) return 'badVersion';
  const length = 40 + packet.readUInt16BE(4);
  if (length === 40 && packet[6] === 0) return 'badLength';
  return { length, ttlAt: 7, src: packet.subarray(8, 24), dst: packet.subarray(24, 40) };
}

/** Returns the reason for dropping a frame, or `{ port, frame }`. Ports need `mac` and `mtu`. */
function forward(model, received) {
  if (received.length < 14) return 'truncated';
  const frame = Buffer.from(received);
  const packet = frame.subarray(14);
  const ip = { 0x0800: readIpv4, 0x86dd: readIpv6 }[frame.readUInt16BE(12)]?.(packet) ?? 'notIp';
  if (typeof ip === 'string') return ip;
  if (ip.length > packet.length) return 'truncated';

  const [to, from] = [SPECIAL.match(ip.dst), SPECIAL.match(ip.src)];
  if (to) return to.reason;
  if (from) return from.reason === 'linkLocal' ? 'linkLocal' : 'martian';
  if (frame[0] & 1)
    return frame.toString('hex', 0, 6) === 'f'.repeat(12) ? 'broadcast' : 'multicast';

  const hop = model.match(ip.dst);
  if (!hop) return 'noRoute';
  if (packet[ip.ttlAt] <= 1) return 'ttlExpired';
  if (ip.length > hop.port.mtu) return 'tooBig';

  packet[ip.ttlAt]--;
  if (ip.header) packet.writeUInt16BE(checksum(packet.fill(0, 10, 12).subarray(0, ip.header)), 10);
  frame.set([...mac(hop.mac), ...mac(hop.port.mac)]);
  const padded = packet.length <= hop.port.mtu;
  return { port: hop.port, frame: padded ? frame : frame.subarray(0, 14 + ip.length) };
}

module.exports = { RouteModel, forward };
