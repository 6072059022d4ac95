const dpdk = require('node-dpdk');
const { times, named, zeros, costly, port, generator, graph, running } = require('./support');

const { Mempool, nodes } = dpdk;

const script = ({ file }, name, module, options) =>
  nodes.script(file(`${name}.js`, `module.exports = { edges: ['out'], ${module} };`), {
    next: 'end',
    options,
  });
const through = (node) => ({ make: generator({ next: 'script' }), script: node });

module.exports = {
  Graphs: {
    // exhaustion.test.js fills them all.
    'Lcores, which all running graphs share': costly((n, { eal }) =>
      graph().start({ cpus: times(n, () => eal.lcores[0].cpus) }),
    ),
    Nodes: (n) => graph(named(n - 2, () => generator())),
    "Characters in a node's name": (n) => running({ ['x'.repeat(n)]: generator() }),
    "Characters in a graph's name": (n) =>
      new dpdk.Graph({ make: generator(), end: nodes.drop() }, { name: 'x'.repeat(n) }),
    '`burst`': (burst) => running({ make: generator({ burst }) }),
    'Sum of the bursts of one lcore'(n) {
      const pool = new Mempool({ capacity: 20_000, dataRoom: 64 });
      const burst = (index) => Math.min(256, n - 1 - 256 * index);
      const more = named(Math.ceil((n - 1) / 256), (index) =>
        generator({ pool, burst: burst(index) }),
      );
      return running({ make: generator({ pool, burst: 1 }), ...more });
    },
    "Bytes in a generator's frame": (n) => running({ make: generator({ packets: [zeros(n)] }) }),
    '`ringSize` of an rss node': (ringSize) => nodes.rss({ ringSize, next: 'end' }),
    '`stallTimeout`, in ms': async (stallTimeout) => {
      const made = graph();
      await made.start({ stallTimeout });
      return made.running;
    },
    "A generator's `rate`": (rate) => running({ make: generator({ rate }) }),
    'Edges of a classify node': (n) =>
      running({
        make: generator({ next: 'pick' }),
        pick: nodes.classify(new dpdk.FlowClassifier(), { next: named(n, () => 'end') }),
      }),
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
        pool: new Mempool({ capacity: 2 * n, dataRoom: 64 }),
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
    'Messages waiting for the main thread': async (n, context) => {
      // This thread takes none while it waits for the answer.
      const answer = new Int32Array(new SharedArrayBuffer(4));
      const setup = ({ options, edges, post }) => ({
        packet: () => edges.out,
        message(count) {
          const posted = Array.from({ length: count }, () => post(0));
          Atomics.store(options, 0, posted.at(-1) ? 1 : 2);
          Atomics.notify(options, 0);
        },
      });
      const made = graph(through(script(context, 'flood', `setup: ${setup}`, answer)));
      await made.start({ stallTimeout: 60_000 });
      made.post('script', n);
      Atomics.wait(answer, 0, 0, 50_000);
      return [undefined, true, false][answer[0]];
    },
    '`tx` ports of a loop': async (n, context) =>
      new dpdk.Loop('loop.js', { tx: Array(n).fill(await port(context)) }),
  },
};
