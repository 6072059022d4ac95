// A host's side of ARP (RFC 826) and neighbour discovery (RFC 4861).
const { address, checksum, ethernet, ipv6, mac } = require('../support/frames');
const { hostMac, routerMac } = require('./rig');

const has = (frame, type, at, text) =>
  frame.readUInt16BE(12) === type &&
  address(text).equals(frame.subarray(at, at + address(text).length));

const carries = (dst) => (frame) =>
  dst.includes(':') ? has(frame, 0x86dd, 38, dst) : has(frame, 0x0800, 30, dst);

const asksFor = (host) => (frame) =>
  host.includes(':')
    ? frame[54] === 135 && has(frame, 0x86dd, 62, host)
    : has(frame, 0x0806, 38, host);

/** Host 3 of wire `n` says that it has this address. */
function answer(host, n) {
  const own = mac(hostMac(n, 3));
  const dstMac = routerMac(n);
  if (!host.includes(':')) {
    const parts = [
      Buffer.from('0001080006040002', 'hex'),
      own,
      address(host),
      mac(dstMac),
      address(`10.0.${n}.1`),
    ];
    return ethernet(0x0806, Buffer.concat(parts), { dstMac });
  }
  const payload = Buffer.concat([
    Buffer.from('8800000060000000', 'hex'),
    address(host),
    Buffer.from([2, 1]),
    own,
  ]);
  const pseudo = [address(host), address('fe80::1'), Buffer.from([0, payload.length, 0, 58])];
  payload.writeUInt16BE(checksum(Buffer.concat([...pseudo, payload])), 2);
  return ipv6({ src: host, dst: 'fe80::1', ttl: 255, protocol: 58, payload, dstMac });
}

module.exports = { carries, asksFor, answer };
