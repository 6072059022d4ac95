const { Mempool } = require('node-dpdk');
const { cat, u16 } = require('../packet/samples');
const { useEal } = require('../support/eal');
const { checksum, ipv4, ipv6 } = require('../support/frames');
const { crc32c } = require('../support/hashes');
const { seeded } = require('../support/random');
const { dissect, LINK, NETWORK, TRANSPORT, INNER } = require('./dissect');
const { engineFrames, cuts, damaged, loop } = require('./engine-frames');

const dpdk = useEal();
const CHECKS = ['l2Ok', 'l3LenOk', 'ipv4CsumOk', 'l3Ok', 'l4CsumOk', 'l4Ok', 'packetOk'];
const NAMES = ['outer', 'inner'].flatMap((side) => CHECKS.map((check) => `${side} ${check}`));
const SUMMED = [1, 6, 17, 58, 132];
const CARRIES_IP = [0x0800, 0x86dd];

/** The pseudo-header has the end of an unfinished source route (RFC 1122, RFC 8200). */
function addressesOf(frame, { type, at, end, routing }) {
  const part = (from, size) => frame.subarray(from, from + size);
  if (type === 'ipv6') {
    if (!routing || frame[routing + 3] === 0) return part(at + 8, 32);
    const last = frame[routing + 2] === 4 ? routing + 8 : routing + 8 * frame[routing + 1] - 8;
    return cat(part(at + 8, 16), part(last, 16));
  }
  for (let option = at + 20; option < end && frame[option] !== 0;) {
    const [kind, size, pointer] = part(option, 3);
    if (kind !== 1 && !(size >= 2 && option + size <= end)) break;
    if ((kind === 131 || kind === 137) && size >= 7 && pointer <= size) {
      return cat(part(at + 12, 4), part(option + size - 4, 4));
    }
    option += kind === 1 ? 1 : size;
  }
  return part(at + 12, 8);
}

function hasRightChecksum(frame, ip, { type, at }) {
  let message = frame.subarray(at, ip.packetEnd);
  if (type === 'icmp') return checksum(message) === 0;
  if (type === 'sctp') {
    return ~crc32c(Buffer.from(message).fill(0, 8, 12), -1) === message.readInt32LE(8);
  }
  if (type === 'udp') {
    const length = message.readUInt16BE(4);
    if (length < 8 || length > message.length) return false;
    if (message.readUInt16BE(6) === 0) return ip.type === 'ipv4';
    message = message.subarray(0, length);
  }
  const pseudo = cat(addressesOf(frame, ip), u16(ip.protocol), u16(message.length));
  return checksum(cat(pseudo, message)) === 0;
}

/** The checks of the headers from layer `base` on, which lie before byte `bound`. */
function checksOf({ frame, headers }, base, bound) {
  const [eth, ip, l4] = [LINK, NETWORK, TRANSPORT].map((layer) =>
    headers.find((header) => header.layer === base + layer),
  );
  const l2Ok = eth?.carries !== undefined;
  const isV4 = ip?.type === 'ipv4';
  const fixedEnd = isV4 ? ip.end : ip?.at + 40;
  const l3LenOk = fixedEnd <= ip?.packetEnd && ip.packetEnd <= bound;
  const ipv4CsumOk = isV4 && ip.end <= bound && checksum(frame.subarray(ip.at, ip.end)) === 0;
  const l3Ok = l3LenOk && (isV4 ? ipv4CsumOk : ip.cutExtension === undefined);
  const isSummed = SUMMED.includes(ip?.protocol) && !ip.fragment;
  const l4CsumOk = l3LenOk && isSummed && l4 !== undefined && hasRightChecksum(frame, ip, l4);
  const l4Ok = l4CsumOk && (l4.type !== 'tcp' || (l4.end >= l4.at + 20 && l4.end <= ip.packetEnd));
  const saysIp = ip !== undefined || CARRIES_IP.includes(eth?.carries);
  const packetOk = (eth ? l2Ok : saysIp) && (!saysIp || l3Ok) && (!isSummed || l4Ok);
  return [l2Ok, l3LenOk, ipv4CsumOk, l3Ok, l4CsumOk, l4Ok, packetOk];
}

function passedBy(packet) {
  const { length } = packet.frame;
  const outer = packet.headers.find(({ layer }) => layer === NETWORK);
  const bound = Math.min(length, outer?.packetEnd ?? length);
  const results = [...checksOf(packet, 0, length), ...checksOf(packet, INNER, bound)];
  return NAMES.filter((_, i) => results[i]);
}

/** A port that sets a bit of `meta` for each check that holds, and another for each that fails. */
async function checkingPort(dataRoom) {
  const eal = await dpdk.init({ vdevs: ['net_ring0'] });
  const port = eal.port(0);
  await port.start({ pool: new Mempool({ capacity: 4096, dataRoom }) });
  const rules = [true, false].flatMap((holds) =>
    NAMES.map((name, i) => {
      const [side, check] = name.split(' ');
      const bit = 1 << (holds ? i : i + 16);
      return {
        pattern: [{ type: 'integrity', level: side === 'inner' ? 2 : 0, [check]: holds }],
        actions: [{ type: 'set_meta', data: bit, mask: bit }, { type: 'passthru' }],
      };
    }),
  );
  await port.flows.createBulk(rules, { engine: 'software' });
  return (frames) =>
    loop(port, frames).map(({ meta }) => {
      if (((meta >> 16) ^ (meta & 0xffff)) !== 2 ** NAMES.length - 1) {
        throw new Error(`a check and its opposite agree: ${meta.toString(16)}`);
      }
      return NAMES.filter((_, i) => meta & (1 << i));
    });
}

const VARIANTS = {
  good: (frame) => [frame, cat(frame, Buffer.alloc(5, 0xee))],
  cut: cuts,
  damaged: (frame, random) => Array.from(frame, (_, at) => damaged(frame, random, at)),
};

describe.each([
  ['one mbuf', 2048],
  ['chains of 64 bytes', 64],
  ['chains of 99 bytes', 99],
])('in %s', (_, dataRoom) => {
  test.each(Object.keys(VARIANTS))('the checks of %s packets follow the model', async (variant) => {
    const check = await checkingPort(dataRoom);
    const random = seeded(`${variant} ${dataRoom}`);
    const kinds = Array.from({ length: variant === 'good' ? 10 : 1 }, () => engineFrames(random));
    const held = new Set();
    const wrong = [];
    for (const [kind, whole] of kinds.flatMap(Object.entries)) {
      const frames = VARIANTS[variant](whole, random);
      const results = check(frames);
      expect(results).toHaveLength(frames.length);
      frames.forEach((frame, i) => {
        const packet = dissect(frame, dataRoom);
        if (packet.vague) return;
        const [expected, actual] = [passedBy(packet), results[i]];
        for (const name of expected) held.add(name);
        if (`${expected}` === `${actual}`) return;
        wrong.push({ kind, frame: frame.toString('hex'), expected, actual });
      });
    }
    expect(wrong.slice(0, 3)).toEqual([]);
    if (dataRoom === 2048 && variant !== 'cut') expect([...held].sort()).toEqual(NAMES.toSorted());
  });
});

test('l4CsumOk holds on an unfinished IPv4 source route', async () => {
  const check = await checkingPort(2048);
  const [passed] = check([engineFrames(seeded(1))['a loose source route']]);
  expect(passed).toContain('outer l4CsumOk');
});

test('set_ipv4_dst keeps the checksum of an unfinished source route right', async () => {
  const [port] = await dpdk.ports(['net_ring0']);
  await port.flows.create(
    'ingress pattern ipv4 / end actions set_ipv4_dst ipv4_addr 9.9.9.9 / end',
  );
  const frame = engineFrames(seeded(1))['a loose source route'];
  port.send([frame]);
  const [edited] = port.receive();
  const upper = 14 + 4 * (frame[14] & 15);
  expect([...edited.subarray(30, 34)]).toEqual([9, 9, 9, 9]);
  expect(edited.subarray(upper).toString('hex')).toBe(frame.subarray(upper).toString('hex'));
});

test('l3Ok holds when IPv4 options go on in the second mbuf', async () => {
  const check = await checkingPort(64);
  const [passed] = check([ipv4({ options: Buffer.alloc(40, 1) })]);
  expect(passed).toContain('outer l3Ok');
});

test('l3Ok fails when an extension header is cut in a first fragment', async () => {
  const check = await checkingPort(2048);
  const [passed] = check([
    ipv6({ protocol: 44, payload: Buffer.from('3c000001000000011100', 'hex') }),
  ]);
  expect(passed).toEqual(['outer l2Ok', 'outer l3LenOk']);
});

test('l2Ok looks at two tags and no third', async () => {
  const check = await checkingPort(2048);
  const frame = ipv4({ vlans: [1, 2, 3] });
  const [secondCut, thirdCut] = check([frame.subarray(0, 21), frame.subarray(0, 23)]);
  expect(secondCut).not.toContain('outer l2Ok');
  expect(thirdCut).toContain('outer l2Ok');
});

test('`value is` is refused with the form that works', async () => {
  const [port] = await dpdk.ports(['net_ring0']);
  const validate = (fields) =>
    port.flows.validate(`ingress pattern integrity ${fields} / end actions drop / end`, {
      engine: 'software',
    });
  const error = await validate('value is 1').catch((reason) => reason);
  expect(error.message).toMatch(/value spec N value mask N/);
  expect(error.message).not.toMatch(/CRC/);
  await validate('value spec 1 value mask 1');
});
