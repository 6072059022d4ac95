// What offloads must put on the wire, built from the RFCs with no code of the library's.
const { address, checksum, ipv4, ipv6 } = require('../support/frames');

const [FIN, SYN, PSH, ACK, ECE, CWR] = [1, 2, 8, 0x10, 0x40, 0x80];
const PROTOCOLS = { tcp: 6, udp: 17, sctp: 132 };
const ADDRESSES = { 4: ['192.0.2.1', '198.18.0.1'], 6: ['2001:db8::1', '2001:db8:1::1'] };
const NONE = Buffer.alloc(0);

/** Bytes that do not repeat soon, so that a misplaced piece shows. */
const data = (size) => Buffer.from(Array.from({ length: size }, (_, i) => i * 7 + (i >> 8) * 13));

function crc32c(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x82f63b78 : crc >>> 1;
  }
  return ~crc;
}

function message({ kind, payload, port = 5000, seq = 1000, ack = 77, flags = ACK, ...more }) {
  const { window = 512, tcpOptions = NONE } = more;
  const header = Buffer.alloc({ tcp: 20, udp: 8, sctp: 12 }[kind]);
  header.writeUInt16BE(port);
  header.writeUInt16BE(more.dstPort ?? 5001, 2);
  if (kind === 'udp') header.writeUInt16BE(8 + payload.length, 4);
  if (kind !== 'tcp') return Buffer.concat([header, payload]);
  header.writeUInt32BE(seq >>> 0, 4);
  header.writeUInt32BE(ack, 8);
  header.set([(5 + tcpOptions.length / 4) << 4, flags], 12);
  header.writeUInt16BE(window, 14);
  return Buffer.concat([header, tcpOptions, payload]);
}

/**
 * A frame of TCP, UDP or SCTP. `extended` gives it an IP option or extension header. `wrongIp` and
 * `wrongL4` spoil a checksum, and `unfinished` leaves the second as Linux leaves it to a NIC.
 */
function frame(given = {}) {
  const fields = { version: 4, kind: 'tcp', payload: data(26), ...given };
  const { version, kind, extended } = fields;
  const { src = ADDRESSES[version][0], dst = ADDRESSES[version][1] } = fields;
  const protocol = PROTOCOLS[kind];
  const bytes = message(fields);
  const pseudo = Buffer.concat([
    address(src),
    address(dst),
    Buffer.from([0, protocol, bytes.length >> 8, bytes.length]),
  ]);
  const at = { tcp: 16, udp: 6, sctp: 8 }[kind];
  const sum = checksum(Buffer.concat([pseudo, bytes]));
  if (kind === 'sctp') bytes.writeInt32LE(fields.unfinished ? 0 : crc32c(bytes), at);
  else if (fields.unfinished) bytes.writeUInt16BE(0xffff - checksum(pseudo), at);
  else bytes.writeUInt16BE(sum === 0 && kind === 'udp' ? 0xffff : sum, at);
  if (fields.wrongL4) bytes[at] ^= 0x55;

  const { vlans, padding, ttl, dstMac, dontFragment, fragment, id = 0 } = fields;
  const common = { src, dst, vlans, padding, ttl, dstMac, protocol, payload: bytes };
  if (version === 4) {
    const options = extended ? Buffer.from([1, 1, 1, 0]) : NONE;
    const more = { options, dontFragment, fragment, id: id & 0xffff, corrupt: fields.wrongIp };
    return ipv4({ ...common, ...more });
  }
  if (!extended) return ipv6(common);
  const destinationOptions = Buffer.from([protocol, 0, 1, 4, 0, 0, 0, 0]);
  return ipv6({ ...common, protocol: 60, payload: Buffer.concat([destinationOptions, bytes]) });
}

/** The frames that carry the same data in pieces of `size` bytes. */
function segments(fields, size) {
  const { payload, seq = 1000, id = 0, flags = ACK } = fields;
  const count = Math.max(1, Math.ceil(payload.length / size));
  return Array.from({ length: count }, (_, i) =>
    frame({
      ...fields,
      payload: payload.subarray(i * size, (i + 1) * size),
      seq: seq + i * size,
      id: id + i,
      flags: flags & ~(i > 0 ? CWR : 0) & ~(i < count - 1 ? PSH | FIN : 0),
      padding: count > 1 ? 0 : fields.padding,
    }),
  );
}

/**
 * A random frame for `port.send`, the options to send it with, and what must then be on the wire.
 * `random` is a seeded source.
 */
function randomCase({ below, pick }) {
  const version = pick([4, 6]);
  const kind = pick(['tcp', 'tcp', 'udp', 'sctp']);
  const size = kind === 'tcp' && below(3) ? pick([8, 100, 536, 1399, 1400]) : undefined;
  const fields = {
    version,
    kind,
    payload: data(size ? below(size * pick([1, 3, 44])) + below(2) * size : below(1400)),
    extended: below(6) === 0,
    padding: pick([0, 0, 0, 3]),
    tcpOptions: data(pick([0, 12, 32])),
    seq: pick([5, 0xffffff00]),
    id: pick([7, 0xfffe]),
    flags: pick([ACK, ACK | PSH, ACK | PSH | FIN, ACK | CWR | ECE]),
  };
  const [inFrame, beside] = pick([
    [[], []],
    [[], []],
    [[9], []],
    [[], [0xa005]],
    [[], [0]],
    [[], [300, 5]],
  ]);
  const options = {
    vlanTci: beside.at(-1),
    outerVlanTci: beside.at(-2),
    txIpChecksum: version === 4 && below(2) === 0,
    txL4Checksum: below(2) === 0,
    txSegmentSize: size,
  };
  const input = frame({ ...fields, vlans: inFrame, wrongIp: true, wrongL4: true });
  const tagged = { ...fields, vlans: [...beside, ...inFrame] };
  const wire = size
    ? segments(tagged, size)
    : [frame({ ...tagged, wrongIp: !options.txIpChecksum, wrongL4: !options.txL4Checksum })];
  return { input, options, wire };
}

module.exports = { FIN, SYN, PSH, ACK, ECE, CWR, data, frame, segments, randomCase };
