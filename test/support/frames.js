// Builds frames from the RFCs, sharing no code with the library.

const mac = (text) => Buffer.from(text.replaceAll(':', ''), 'hex');
const u16 = (value) => Buffer.from([value >> 8, value]);

function address(text) {
  if (!text.includes(':')) return Buffer.from(text.split('.').map(Number));
  const [head, tail = []] = text.split('::').map((part) => (part ? part.split(':') : []));
  const groups = [...head, ...Array(8 - head.length - tail.length).fill('0'), ...tail];
  return Buffer.concat(groups.map((group) => u16(parseInt(group, 16))));
}

/** RFC 1071. Zero over data that includes a correct checksum. */
function checksum(bytes) {
  let sum = 0;
  for (let i = 0; i < bytes.length; i += 2) sum += bytes[i] * 256 + (bytes[i + 1] ?? 0);
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return 0xffff - sum;
}

function ethernet(type, payload, { dstMac = '02:00:00:00:00:fe', vlans = [] } = {}) {
  const tags = vlans.flatMap((id, i) => [u16(i + 1 < vlans.length ? 0x88a8 : 0x8100), u16(id)]);
  return Buffer.concat([mac(dstMac), mac('02:00:00:00:00:fd'), ...tags, u16(type), payload]);
}

function ipv4(fields = {}) {
  const { src = '192.0.2.1', dst = '198.18.0.1', ttl = 64, protocol = 17, id = 0 } = fields;
  const { options = Buffer.alloc(0), payload = Buffer.alloc(26, 7), padding = 0 } = fields;
  const { version = 4, words = 5 + options.length / 4 } = fields;
  const { totalLength = 20 + options.length + payload.length } = fields;
  const { fragment = fields.dontFragment ? 0x4000 : 0 } = fields;
  const header = Buffer.concat([
    Buffer.from([(version << 4) | words, 0]),
    ...[totalLength, id, fragment, (ttl << 8) | protocol, 0].map(u16),
    address(src),
    address(dst),
    options,
  ]);
  header.writeUInt16BE(checksum(header) ^ (fields.corrupt ? 0x0400 : 0), 10);
  return ethernet(0x0800, Buffer.concat([header, payload, Buffer.alloc(padding, 0xee)]), fields);
}

function ipv6(fields = {}) {
  const { src = '2001:db8::1', dst = '2001:db8:1::1', ttl = 64, protocol = 17 } = fields;
  const { payload = Buffer.alloc(16, 7), padding = 0, version = 6 } = fields;
  const { payloadLength = payload.length } = fields;
  const header = [version << 12, 0, payloadLength, (protocol << 8) | ttl].map(u16);
  const packet = [...header, address(src), address(dst), payload, Buffer.alloc(padding, 0xee)];
  return ethernet(0x86dd, Buffer.concat(packet), fields);
}

const ip = (fields) => (fields.dst.includes(':') ? ipv6(fields) : ipv4(fields));

/** Distinct frames of a protocol that nothing handles. */
function numbered(count, length = 60) {
  return Array.from({ length: count }, (_, n) => {
    const payload = Buffer.from(Array.from({ length: length - 14 }, (__, i) => i * 7 + n));
    payload.writeUInt32BE(n);
    return ethernet(0x88b5, payload);
  });
}

const hex = (frames) => frames.map((frame) => frame.toString('hex'));

module.exports = { mac, address, checksum, ethernet, ipv4, ipv6, ip, numbered, hex };
