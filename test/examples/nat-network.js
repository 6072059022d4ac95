// What the tests of the NAT share.
const [ROUTER, HOST, OTHER_HOST] = ['10.0.0.1', '10.0.0.2', '10.0.0.3'];
const [PUBLIC, SERVER, STRANGER] = ['198.18.0.1', '198.18.0.2', '198.18.0.3'];
const GATEWAY = '02:00:00:00:00:01';
const ADDRESSES = [`--lan=${ROUTER}/24`, `--wan=${PUBLIC}`, `--gateway=${GATEWAY}`];
const u16s = (...values) => Buffer.from(values.flatMap((value) => [value >> 8, value]));
const times = (length, make) => Array.from({ length }, (_, n) => make(n));

module.exports = {
  ADDRESSES,
  GATEWAY,
  HOST,
  OTHER_HOST,
  PUBLIC,
  ROUTER,
  SERVER,
  STRANGER,
  times,
  u16s,
};
