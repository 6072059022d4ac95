// How to get one of each kind of object, under an open Eal.
const dpdk = require('node-dpdk');
const testing = require('node-dpdk/testing');

const { nodes } = dpdk;

const TABLE = { capacity: 1, patterns: [[{ type: 'eth' }]], actions: [[{ type: 'drop' }]] };
const RULE = 'ingress pattern eth / end actions count / drop / end';
const HELPERS = { retaSize: 128, helpers: { port: { offset: 80, length: 16 } } };
const definition = () => ({
  make: nodes.generator({ packets: [Buffer.alloc(60)], count: 1, next: 'end' }),
  end: nodes.drop(),
});

async function running() {
  const graph = new dpdk.Graph(definition());
  await graph.start();
  return graph;
}

const port = async () => (await testing.linkedPorts())[0];
const attachment = () => dpdk.attach(process.pid);

const RESOURCES = {
  Eal: ({ eal }) => eal,
  Interrupt: ({ fifo }) => new dpdk.Interrupt(fifo, () => {}),
  Mempool: () => new dpdk.Mempool({ capacity: 8 }),
  Ring: () => new dpdk.Ring({ capacity: 8, elementSize: 4 }),
  PacketRing: () => new dpdk.PacketRing({ capacity: 8 }),
  Rcu: () => new dpdk.Rcu(),
  RcuReader: () => new dpdk.Rcu().register(),
  DeferQueue: () => new dpdk.DeferQueue(new dpdk.Rcu(), { capacity: 8, free() {} }),
  Toeplitz: () => new dpdk.Toeplitz(),
  PredictableRss: () => new dpdk.PredictableRss(HELPERS),
  Hash: () => new dpdk.Hash({ capacity: 8, keySize: 4 }),
  HashList: () => new dpdk.HashList({ keySize: 4 }),
  Port: port,
  Bond: async ({ eal }) => {
    const bond = await eal.bond([await port()], { mode: 'balance' });
    await bond.start();
    return bond;
  },
  Flow: async () => (await port()).flows.create(RULE),
  FlowTable: async () => (await port()).flows.createTable(TABLE),
  FlowClassifier: () => new dpdk.FlowClassifier(),
  RouteTable: () => new dpdk.RouteTable(),
  Graph: running,
  Loop: () => new dpdk.Loop('loop.js', {}),
  InterfaceProxy: () => new dpdk.InterfaceProxy(),
  RouteMirror: () => new dpdk.RouteMirror(new dpdk.InterfaceProxy()),
  Trace: async () => dpdk.trace(await running()),
  Capture: async () => dpdk.capture(await port()),
  RemoteTrace: () => running().then(async () => (await attachment()).trace()),
  RemoteCapture: () => port().then(async ({ id }) => (await attachment()).capture({ port: id })),
  NamespaceHost: () => testing.namespaceHost(),
};

const OBJECTS = { ...RESOURCES, Flows: async () => (await port()).flows, Attachment: attachment };

module.exports = { RESOURCES, OBJECTS, TABLE, RULE, HELPERS, definition };
