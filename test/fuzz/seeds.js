// Writes the first inputs of a fuzz target. Usage: node seeds.js TARGET FOLDER
const { execFileSync, spawn } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { ACTIONS } = require('../flow/catalog');
const { derivePattern } = require('../flow/derive-rules');
const { cuts, engineFrames } = require('../flow/engine-frames');
const { pack } = require('../flow/packed');
const { generator } = require('../flow/rule-generator');
const { SET_UP, commands } = require('../linux/churn');
const model = require('../offloads/model');
const { cat, bytes } = require('../packet/samples');
const { until } = require('../support/eal');
const frames = require('../support/frames');
const { seeded } = require('../support/random');

const [target, folder] = process.argv.slice(2);
const random = seeded('fuzz');
const { below, pick } = random;
const samples = () => Object.values(engineFrames(random));

// As harness.cc and mbufs.cc read them.
const join = (parts) => cat(parts.flatMap((part) => ['NEXT', part]).slice(1));
const MEND = 3;
const framed = (frame, { flags = 0, choice = 0, first = 0, later = 0, stretch = 0 } = {}) =>
  cat(bytes(flags | (choice << 4), first, later, stretch), frame);
const chained = (frame) => framed(frame, { first: 14 + below(frame.length), later: 1 + below(9) });

/** What Linux says while its tables change. rtmon records that, after a dump of the links. */
async function netlink() {
  const ip = (lines) =>
    new Promise((done) => {
      const child = spawn('ip', ['-force', '-batch', '-'], { stdio: ['pipe', 'ignore', 'ignore'] });
      child.on('close', done).stdin.end(`${lines.join('\n')}\n`);
    });
  const file = path.join(folder, 'recording');
  fs.writeFileSync(file, '');
  const recorded = (text) => until(() => fs.readFileSync(file).includes(text));
  const recorder = spawn('rtmon', ['file', file], { stdio: 'inherit' });
  try {
    await recorded('lo\0');
    await ip([
      ...[0, 1, 2].map((n) => `link add dpdk${n} up type veth peer name peer${n}`),
      ...[0, 1, 2].map((n) => `link set peer${n} up`),
      ...SET_UP,
      'neighbour add 10.0.0.2 lladdr 02:00:00:00:00:02 dev dpdk0 nud stale',
      'neighbour add fd00:1::2 lladdr 02:00:00:00:00:02 dev dpdk0',
      'neighbour add 10.0.0.3 dev dpdk0 managed',
      'address add 10.9.0.1 peer 10.9.0.2 dev dpdk0',
      'route add local 2001:db8::/40 dev dpdk0',
      'route add 2001:db8:2::/48 from fd00:9::/64 dev dpdk0',
      'route add 30.0.0.0/16 tos 8 via 10.0.0.2 src 10.0.0.1 mtu 1400',
      'route add throw 30.1.0.0/16',
      ...commands('fuzz', true)(600),
      'link add the-end type veth',
    ]);
    await recorded('the-end');
  } finally {
    recorder.kill();
  }

  const all = fs.readFileSync(file);
  fs.rmSync(file);
  const messages = [];
  for (let at = 0, size; at + 16 <= all.length; at += (size + 3) & ~3) {
    size = all.readUInt32LE(at);
    // Type 15 is a time stamp of rtmon's.
    if (all.readUInt16LE(at + 4) !== 15) messages.push(all.subarray(at, at + size));
  }
  const dumped = (message) => Buffer.from(message).fill(2, 6, 7);
  // Once read out of bounds: a length that is negative as an int, and a neighbour with no body.
  const found = [0xfffffff0, 16].map((length) => {
    const header = Buffer.alloc(16);
    header.writeUInt32LE(length);
    header.writeUInt16LE(28, 4);
    return header;
  });
  // An error number that cannot be negated.
  found.push(Buffer.from(`14000000${'02'.padEnd(24, '0')}00000080`, 'hex'));
  // One of each type ends at every byte, and says so.
  const byType = new Map(messages.map((message) => [message.readUInt16LE(4), message]));
  const short = [...byType.values()].flatMap((message) =>
    cuts(message.subarray(0, 100)).map((part) =>
      Buffer.from(part).fill(0, 1, 4).fill(part.length, 0, 1),
    ),
  );
  return [...messages, ...found, ...short].flatMap((message, i) => {
    const some = messages.slice(i, i + 8);
    const dump = [...some, ...some.slice(4).map(dumped), message];
    return i % 6 ? [[message]] : [[message], some, dump];
  });
}

/** A packet for each route of routing.cc, in each way that it can fare. */
function routing() {
  const routed = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((n) => [`20.${n}.0.1`, `2001:${n}::1`]);
  const options = bytes(0x94, 4, 0, 0, 7, 7, 4, 0, 0, 0, 0, 0);
  const extended = { protocol: 60, payload: cat(bytes(58), Buffer.alloc(7), bytes(128, 0, 0, 0)) };
  const kinds = [{}, { ttl: 1 }, { dontFragment: true }, { options }, { protocol: 1 }, extended];
  const inputs = [...routed, '10.0.0.1', '10.0.1.2', 'fd00::1', 'fd00:1::2'].flatMap((dst) =>
    kinds.flatMap((kind) => {
      const frame = frames.ip({ src: dst.includes(':') ? 'fd00::2' : '10.0.0.2', dst, ...kind });
      return [
        [framed(frame, { flags: MEND }), chained(frame)],
        [framed(frame, { flags: MEND, stretch: 220, choice: below(2), later: pick([0, 99]) })],
      ];
    }),
  );
  // An error's cause is read further than any other packet, so these end at each byte.
  const refused = [extended, { protocol: 1 }, { protocol: 1, options }].flatMap((kind) => {
    const [src, dst] = kind === extended ? ['fd00::2', '2001:7::1'] : ['10.0.0.2', '20.7.0.1'];
    return cuts(frames.ip({ src, dst, ...kind })).map((frame) => [framed(frame, { flags: MEND })]);
  });
  return [...inputs, ...refused, ...samples().map((frame) => [framed(frame, { choice: 8 + 4 })])];
}

/** Rules that match their frames, and between them have every item and action. */
function flow() {
  const make = generator('fuzz');
  const tunnel = () => pick(samples()).subarray(0, pick([14, 42, 50, 62, 70]));
  const usable = {
    queue: () => ({ index: below(4) }),
    jump: () => ({ group: 1 }),
    rss: () => ({ types: pick([['ip', 'udp'], ['all'], ['tcp', 'l4SrcOnly']]), queues: [0, 1, 3] }),
    port_id: () => ({ id: 1, original: false }),
    represented_port: () => ({ portId: 1 }),
    of_push_vlan: () => ({ etherType: 0x8100 }),
    set_tag: () => ({ index: below(8), data: 1, mask: 1 }),
    set_meta: () => ({ data: 1, mask: 1 }),
    raw_encap: () => ({ data: tunnel() }),
  };
  const action = (type) =>
    type === 'raw_decap' ? { type, size: 14 } : { ...make.action(type), ...usable[type]?.() };
  const state = [
    { type: 'mark', id: [0, 9] },
    { type: 'meta', data: 1 },
    { type: 'tag', index: 1, data: 0 },
    ...[1, 2].map((level) => ({ type: 'integrity', level, packetOk: true })),
  ];
  const types = Object.keys(ACTIONS);
  return Array.from({ length: 16 }, samples)
    .flat()
    .map((frame, i) => {
      const { pattern } = derivePattern(random, frame);
      if (i % 3 === 0) pattern.unshift(pick(state));
      const direction = pick(['ingress', 'ingress', 'egress', 'transfer']);
      const first = { [direction]: true, pattern, actions: [action(types[i % types.length])] };
      const second = { ...first, group: below(2), priority: 1, actions: [action(pick(types))] };
      return [pack(first, ...(i % 4 ? [] : [second])), framed(frame), chained(frame)];
    });
}

function nodes() {
  return samples().flatMap((frame) => [
    [framed(frame)],
    [chained(frame), framed(frame, { flags: MEND | 8, stretch: 1 + below(20) })],
  ]);
}

function offloads() {
  const setting = () => random.bytes(6).fill(0, 1, 2);
  const runs = Array.from({ length: 40 }, () => {
    const size = pick([20, 300]);
    const run = model.segments({ version: pick([4, 6]), payload: model.data(4 * size - 1) }, size);
    const how = { choice: pick([0, 2, 10]), first: pick([0, 90]), later: 30 };
    return [setting(), ...run.map((frame) => framed(frame, how))];
  });
  const inVxlan = cat(bytes(8, 0, 0, 0, 0, 0, 1, 0), model.frame({ payload: model.data(600) }));
  const single = [
    ...samples(),
    model.frame({ kind: 'udp', dstPort: 4789, payload: inVxlan }),
  ].flatMap((frame) =>
    [1, 4, 12].map((choice) => [
      setting(),
      framed(frame, { choice }),
      framed(frame, { choice, flags: MEND | 8, first: below(100), stretch: below(20) }),
    ]),
  );
  return [...runs, ...single];
}

async function main() {
  if (target === 'netlink' && !process.argv.includes('--inside')) {
    const again = ['--net', process.execPath, __filename, target, folder, '--inside'];
    return execFileSync('unshare', again, { stdio: 'inherit' });
  }
  const inputs = await { netlink, routing, flow, nodes, offloads }[target]();
  inputs.forEach((parts, i) => fs.writeFileSync(path.join(folder, `seed-${i}`), join(parts)));
}

main();
