const dpdk = require('node-dpdk');
const { times, zeros, costly, slow, saying, port } = require('./support');

const { FlowClassifier, FlowRule } = dpdk;

const rule = (pattern, actions = []) => new FlowRule({ pattern, actions });
const create = async (context, rules) =>
  (await port(context)).flows.createBulk(rules, { engine: 'software' });
const masked = (dstPort) => ({
  pattern: [{ type: 'udp', spec: {}, mask: { dstPort } }],
  actions: [],
});
const table = async (context, more) =>
  (await port(context)).flows.createTable({
    capacity: 1,
    patterns: [[{ type: 'eth' }]],
    actions: [[{ type: 'drop' }]],
    ...more,
  });

module.exports = {
  'Flow rules': {
    Items: (n) => rule(times(n, () => ({ type: 'vlan' }))),
    Actions: (n) =>
      rule(
        [],
        times(n, () => ({ type: 'flag' })),
      ),
    'Bytes in a `raw` pattern': (n) => rule([{ type: 'raw', pattern: zeros(n) }]),
    '`raw_encap` actions': (n) =>
      rule(
        [],
        times(n, () => ({ type: 'raw_encap', data: zeros(14) })),
      ),
    '`raw_decap` actions': (n) =>
      rule(
        [],
        times(n, () => ({ type: 'raw_decap', size: 14 })),
      ),
    'Bytes of `raw_encap` data': (n) => rule([], [{ type: 'raw_encap', data: zeros(n) }]),
    'Queues of an `rss` action': (n) => rule([], [{ type: 'rss', queues: times(n, Number) }]),
    'Bytes in the key of an `rss` action': (n) =>
      rule([], [{ type: 'rss', queues: [0], key: zeros(n) }]),
    '`capacity` of a table': costly((capacity, context) => table(context, { capacity })),
    'Pattern templates of a table': (n, context) =>
      table(context, { patterns: times(n, () => [{ type: 'eth' }]) }),
    'Action templates of a table': (n, context) =>
      table(context, { actions: times(n, () => [{ type: 'drop' }]) }),
    'Rules in one `createBulk`': costly((n, context) => create(context, Array(n).fill(rule([])))),
    '`queueSize` of a table': (queueSize, context) => table(context, { queueSize }),
    '`queueSize` of `configure`': costly(async (queueSize, context) =>
      (await port(context)).flows.configure({ queueSize }),
    ),
    '`counters` of `configure`': costly(async (counters, context) =>
      (await port(context)).flows.configure({ counters }),
    ),
  },
  'Flow engine': {
    'Rules of a port': slow(
      costly(async (n, context) => {
        const { flows } = await port(context);
        await flows.create(masked(1));
        await flows.createBulk(Array(n - 1).fill(rule([])), { engine: 'software' });
      }),
    ),
    'Groups of a port': (n, context) =>
      create(
        context,
        times(n, (group) => ({ ...masked(1), group })),
      ),
    'Different masks of a port': (n, context) =>
      create(
        context,
        times(n, (index) => masked(index + 1)),
      ),
    'Rules with the same masks and values': (n, context) =>
      create(
        context,
        times(n, () => masked(1)),
      ),
    'Matched bytes in a rule': (n, context) =>
      create(context, [rule([{ type: 'raw', pattern: Buffer.alloc(n, 1) }])]),
    'Ranges in a rule': saying(/four ranges/, (n, context) =>
      create(context, [rule(times(n, (index) => ({ type: 'tag', index, data: [1, 6] })))]),
    ),
    Tags: (n, context) => create(context, [rule([{ type: 'tag', index: n - 1, data: 1 }])]),
    'Bytes that an encapsulation adds': (n, context) =>
      create(context, [rule([], [{ type: 'raw_encap', data: zeros(n) }])]),
  },
  Classifier: {
    Rules: costly(async (n) => {
      const classifier = new FlowClassifier();
      await classifier.add({});
      await classifier.add(Array(n - 1).fill({}));
    }),
    '`maxBuildMemory`, in MB': (maxBuildMemory) => new FlowClassifier({ maxBuildMemory }).add([{}]),
    '`buildTimeout`, in ms': (buildTimeout) => new FlowClassifier({ buildTimeout }).add([{}]),
    'Frames in one `classify`': costly((n) =>
      new FlowClassifier().classify(Array(n), new Int32Array(0)),
    ),
  },
  Routes: {
    '`maxRoutes` of a table': (maxRoutes) => new dpdk.RouteTable({ maxRoutes }),
    'Groups of one family': costly(async (n, context) => {
      // Each starts with 24 bits of its own, and needs a group for each further byte.
      const hop = { port: await port(context), mac: '02:00:00:00:00:01' };
      const route = (index) => {
        const start = `${(0x2000 + (index >> 8)).toString(16)}:${((index & 255) << 8).toString(16)}`;
        return { prefix: `${start}::/${24 + 8 * Math.min(13, n - 13 * index)}`, ...hop };
      };
      await new dpdk.RouteTable().load(times(Math.ceil(n / 13), route));
    }),
  },
};
