// For each row of docs/limits.md, a function that uses `n` of the thing, under a new Eal.
const dpdk = require('node-dpdk');
const { toPcap } = require('../support/files');

const { DeferQueue, FlowClassifier, FlowRule, Graph, Hash, HashList, Mempool, Packet, nodes } =
  dpdk;

const times = (n, make) => Array.from({ length: n }, (_, index) => make(index));
const named = (n, make) => Object.fromEntries(times(n, (index) => [`n${index}`, make(index)]));
const zeros = (n) => Buffer.alloc(n);

/** For a value that would take too much memory or time to use. */
const costly = (check) => Object.assign(check, { costly: true });
/** For a value whose next valid one is further on. */
const inStepsOf = (step, check) => Object.assign(check, { step });

/** For a refusal that does not give the value in digits. */
const saying = (says, check) => Object.assign(check, { says });

async function port({ eal }, device = 'net_null0', options = {}) {
  const [added] = await eal.addDevice(device);
  await added.start(options);
  return added;
}

const generator = (more) =>
  nodes.generator({ packets: [zeros(60)], count: 1, next: 'end', ...more });
const graph = (more) => new Graph({ make: generator(), end: nodes.drop(), ...more });

async function running(more) {
  const made = graph(more);
  await made.start();
  return made;
}

const script = ({ file }, name, module, options) =>
  nodes.script(file(`${name}.js`, `module.exports = { edges: ['out'], ${module} };`), {
    next: 'end',
    options,
  });
const through = (node) => ({ make: generator({ next: 'script' }), script: node });

const predictable = (retaSize, helpers) =>
  new dpdk.PredictableRss({ retaSize, helpers, key: zeros(256) });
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
const mirror = (options) => new dpdk.RouteMirror(new dpdk.InterfaceProxy(), options);
const V4 = { src: '192.0.2.1', dst: '192.0.2.2' };

module.exports = {
  EAL: {
    'Open at once in a process': saying(/already open/, (n) =>
      Promise.all(times(n - 1, () => dpdk.Eal.init())),
    ),
    async Arguments(n, { eal }) {
      await eal.close();
      const again = await dpdk.Eal.init(times(n, () => '--no-pci'));
      await again.close();
      return again;
    },
  },
  Ports: {
    'Open at once': (n, { eal }) => Promise.all(times(n, (id) => eal.addDevice(`net_null${id}`))),
    'Rx queues of net_ring': (n, context) =>
      port(context, 'net_ring0', { rxQueues: n, txQueues: 1 }),
    'Input files of net_pcap': (n, { eal, file }) =>
      eal.addDevice(`net_pcap0${`,rx_pcap=${file('in.pcap', toPcap([zeros(60)]))}`.repeat(n)}`),
    // To accept it takes an interface.
    "Characters in an interface's name": costly((n, { eal }) =>
      eal.addDevice(`net_af_packet0,iface=${'x'.repeat(n)}`),
    ),
  },
  Pools: {
    '`size`': costly((size) => new Mempool({ size })),
    '`dataRoom`': (dataRoom) => new Mempool({ size: 1, dataRoom }),
    '`cacheSize`': (cacheSize) => new Mempool({ size: 1000, cacheSize }),
  },
  Packets: {
    Bytes: (n) => Packet.from(zeros(n)),
    'Bytes of IPv4 options': (n) => Packet.build({ ipv4: { ...V4, options: zeros(n) } }),
    'Bytes of TCP options': (n) => Packet.build({ ipv4: V4, tcp: { options: zeros(n) } }),
  },
  Graphs: {
    // exhaustion.test.js fills them all.
    'Lcores, which all running graphs share': costly((n, { eal }) =>
      graph().start({ cpus: times(n, () => eal.lcores[0].cpus) }),
    ),
    Nodes: (n) => graph(named(n - 2, () => generator())),
    "Characters in a node's name": (n) => running({ ['x'.repeat(n)]: generator() }),
    '`burst`': (burst) => running({ make: generator({ burst }) }),
    'Sum of the bursts of one lcore'(n) {
      const pool = new Mempool({ size: 20_000, dataRoom: 64 });
      const burst = (index) => Math.min(256, n - 1 - 256 * index);
      const more = named(Math.ceil((n - 1) / 256), (index) =>
        generator({ pool, burst: burst(index) }),
      );
      return running({ make: generator({ pool, burst: 1 }), ...more });
    },
    "Bytes in a generator's frame": (n) => running({ make: generator({ packets: [zeros(n)] }) }),
    '`ringSize` of an rss node': (ringSize) => nodes.rss({ ringSize, next: 'end' }),
  },
  Scripts: {
    Edges(n, { file }) {
      const next = named(n, () => 'end');
      const module = `module.exports = { edges: ${JSON.stringify(Object.keys(next))}, setup: (c) => () => c.edges.n0 };`;
      return running(through(nodes.script(file('edges.js', module), { next })));
    },
    Counters(n, context) {
      const module = `counters: ${JSON.stringify(times(n, (index) => `c${index}`))}, setup: (c) => () => c.edges.out`;
      return running(through(script(context, `counters${n}`, module)));
    },
    async 'New packets in one walk'(n, { file }) {
      const setup =
        ({ options, allocate, edges, post }) =>
        () => {
          let last;
          for (let made = 0; made < options; made++) (last = allocate(60))?.send(edges.out);
          post(last && true);
          return edges.out;
        };
      const module = file('new.js', `module.exports = { edges: ['out'], setup: ${setup} };`);
      const node = nodes.script(module, {
        next: 'end',
        options: n,
        pool: new Mempool({ size: 2 * n, dataRoom: 64 }),
      });
      const made = graph(through(node));
      const message = new Promise((resolve) => made.once('message', resolve));
      await made.start();
      return (await message).data;
    },
    async 'Messages waiting for an lcore'(n, context) {
      // The lcore takes none while its packet waits at the gate.
      const gate = new Int32Array(new SharedArrayBuffer(4));
      const setup = ({ options, edges, post }) => ({
        packet: () => (post('waiting'), Atomics.wait(options, 0, 0), edges.out),
        message() {},
      });
      const made = graph(through(script(context, 'gate', `setup: ${setup}`, gate)));
      const waiting = new Promise((resolve) => made.once('message', resolve));
      await made.start({ stallTimeout: 60_000 });
      await waiting;
      const posted = times(n, () => made.post('script', 0));
      Atomics.store(gate, 0, 1);
      Atomics.notify(gate, 0);
      return posted.at(-1);
    },
  },
  Rings: {
    '`elementSize`': inStepsOf(4, (elementSize) => new dpdk.Ring({ capacity: 1, elementSize })),
    'Bytes of elements': Object.assign((n) => new dpdk.Ring({ capacity: n / 4, elementSize: 4 }), {
      costly: true,
      step: 4,
      says: /to 268435456 .*1 GiB.*got 268435457/,
    }),
    "Bytes in a packet ring's frame"(n) {
      const ring = new dpdk.PacketRing({ capacity: 1 });
      ring.send([zeros(n)]);
      return ring.receive();
    },
  },
  RCU: {
    '`Rcu` objects open at once': (n) => times(n, () => new dpdk.Rcu()),
    'Readers of one `Rcu`': (n, _, rcu = new dpdk.Rcu()) => times(n, () => rcu.register()),
    '`size` of a `DeferQueue`': (size) => new DeferQueue(new dpdk.Rcu(), { size, free() {} }),
  },
  Hash: {
    '`capacity`, with keys of up to 8 bytes': costly(
      (capacity) => new Hash({ capacity, keySize: 8 }),
    ),
    '`capacity`, with keys of 256 bytes': costly(
      (capacity) => new Hash({ capacity, keySize: 256 }),
    ),
    '`keySize`': (keySize) => new Hash({ capacity: 8, keySize }).set(zeros(keySize), 1),
    '`valueSize`': (valueSize) =>
      new Hash({ capacity: 8, keySize: 1, valueSize }).set(zeros(1), zeros(valueSize)),
    'Users of one table': (n, _, hash = new Hash({ capacity: 8, keySize: 1 })) =>
      times(n - 1, () => Hash.from(hash)),
    'Bytes in a `HashList` value': (n) => new HashList({ keySize: 1 }).set(zeros(1), zeros(n)),
    '`bucketLimit` of a `HashList`': (bucketLimit) => new HashList({ keySize: 1, bucketLimit }),
  },
  RSS: {
    'Bytes in a Toeplitz key': (n) => new dpdk.Toeplitz(zeros(n)),
    '`retaSize`': (n) => predictable(n, { port: { offset: 80, length: 16 } }),
    Helpers: (n) =>
      predictable(
        128,
        named(n, (index) => ({ offset: 96 * index, length: 16 })),
      ),
    'Bits in a helper': (length) => predictable(128, { address: { offset: 0, length } }),
  },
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
    'Queues of an `rss` action': (n) => rule([], [{ type: 'rss', queues: times(n, Number) }]),
    'Bytes in the key of an `rss` action': (n) =>
      rule([], [{ type: 'rss', queues: [0], key: zeros(n) }]),
    '`capacity` of a table': costly((capacity, context) => table(context, { capacity })),
    'Pattern templates of a table': (n, context) =>
      table(context, { patterns: times(n, () => [{ type: 'eth' }]) }),
    'Action templates of a table': (n, context) =>
      table(context, { actions: times(n, () => [{ type: 'drop' }]) }),
    'Rules in one `createBulk`': costly((n, context) => create(context, Array(n).fill(rule([])))),
  },
  'Flow engine': {
    'Rules of a port': costly(async (n, context) => {
      const { flows } = await port(context);
      await flows.create(masked(1));
      await flows.createBulk(Array(n - 1).fill(rule([])), { engine: 'software' });
    }),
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
  Linux: {
    '`maxRoutes` of a mirror': (maxRoutes) => mirror({ maxRoutes }),
    '`maxNeighbours` of a mirror': costly((maxNeighbours) => mirror({ maxNeighbours })),
  },
  Tracing: {
    'Packets in a trace': async (count) => dpdk.trace(await running(), { count }),
    'Characters in a filter': async (n) => dpdk.trace(await running(), { filter: 'udp'.padEnd(n) }),
    '`snapLength`': async (snapLength, context) =>
      dpdk.capture(await port(context), { snapLength }),
    async 'Clients attached at once'(n, context) {
      const ports = await Promise.all(
        times(n, (id) => port(context, `net_null${id}`, { rxDescriptors: 1, txDescriptors: 1 })),
      );
      const program = await dpdk.attach(process.pid);
      const captures = [];
      try {
        for (const { id } of ports)
          captures.push(await program.capture({ port: id }, { snapLength: 14 }));
      } finally {
        for (const capture of captures) capture.destroy();
      }
      return captures;
    },
  },
};
