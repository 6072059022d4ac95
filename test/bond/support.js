const { linkedPorts } = require('node-dpdk/testing');
const { ipv4 } = require('../support/frames');

/** `count` cables, as the lists of their near and far ends. */
async function cables(count) {
  const [near, far] = [[], []];
  while (near.length < count) {
    const [one, other] = await linkedPorts();
    near.push(one);
    far.push(other);
  }
  return { near, far };
}

/** Opens the Eal of `useEal`, and starts a bond of the near ends. */
async function bondOfCables(t, options, count = 2) {
  await t.init();
  const { near, far } = await cables(count);
  const bond = await t.eal.bond(near, options);
  await bond.start();
  return { bond, near, far };
}

/** A UDP frame of the flow with this source port, which carries a number. */
function udp(srcPort, number = 0, fields = {}) {
  const payload = Buffer.alloc(26);
  [srcPort, 9, payload.length].forEach((word, n) => payload.writeUInt16BE(word, 2 * n));
  payload.writeUInt32BE(number, 8);
  return ipv4({ payload, ...fields });
}

const flowOf = (frame) => frame.readUInt16BE(34);
const numberOf = (frame) => frame.readUInt32BE(42);
const activeIn = (bond) => bond.memberStates().map(({ active }) => active);

module.exports = { bondOfCables, cables, udp, flowOf, numberOf, activeIn };
