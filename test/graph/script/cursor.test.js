// In a handler the addon tells the cursor where common headers lie. A plain packet has no such
// help and agrees with tshark, so it is the model here.
const { Packet } = require('node-dpdk');
const { exercise } = require('../../packet/exercise');
const { samples } = require('../../packet/samples');
const { useEal } = require('../../support/eal');
const { hex } = require('../../support/frames');
const { seeded } = require('../../support/random');
const { useScripts } = require('../../support/scripts');

const { through } = useScripts(useEal());

/** Each sample whole, and cut or changed near the fields that decide a packet's shape. */
function variants(random) {
  const common = ['UDP', 'TCP', 'TCP with options', 'VXLAN'];
  return Object.entries(samples(random)).flatMap(([name, bytes]) => [
    bytes,
    ...Array.from({ length: common.includes(name) ? 150 : 4 }, () => {
      const frame = Buffer.concat([bytes, random.bytes(random.below(20))]);
      const at = random.pick([12, 13, 14, 16, 17, 20, 21, 23, 46, 50]) % frame.length;
      if (random.below(2)) frame[at] = random.pick([0, 6, 17, 27, 39, 0x40, 0x46, 0xf0]);
      return random.below(4) ? frame : frame.subarray(0, 14 + random.below(frame.length - 13));
    }),
  ]);
}

const SETUPS = {
  packet:
    ({ edges, options, post }) =>
    (packet) => (post(require(options).exercise(packet)), edges.out),
  burst: ({ edges, options, post }) => ({
    burst(burst) {
      for (let i = 0; i < burst.length; i++) {
        const first = require(options).exercise(burst.at(i));
        burst.at(0);
        post([...first.slice(0, -1), require(options).decode(burst.at(i))]);
      }
      burst.sendAll(edges.out);
    },
  }),
};

test.each(Object.keys(SETUPS))(
  'a %s handler decodes and edits as a plain packet does',
  async (kind) => {
    const frames = variants(seeded(kind));
    const { messages, out, faults } = await through(SETUPS[kind], frames, {
      options: require.resolve('../../packet/exercise'),
    });
    const model = frames.map((frame) => Packet.from(frame));
    const expected = model.map(exercise);
    expect(faults).toEqual([]);
    expect(messages).toEqual(expected);
    expect(hex(out)).toEqual(hex(model.map((packet) => packet.toBuffer())));
  },
);
