// Where memory and threads land on a machine with two nodes, as its kernel tells.
const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { Eal, Graph, Hash, Mempool, Ring, RouteTable, doctor, nodes } = require('node-dpdk');
const { check } = require('../support/check');
const { FAR, VIRTIO, hugepagesInUse, nodePages, read } = require('../support/machine');
const { affinities, mappings, shell } = require('../support/process');
const { expectTraffic, until } = require('../support/traffic');

const pci = [VIRTIO[0], FAR[0]];
const needs = (hugepages) => ({ guest: 'numa', hugepages, vfio: pci });
const packets = [{ src: '192.0.2.1', dst: '198.18.0.1' }];
const generating = (options) =>
  new Graph({
    source: nodes.generator({ packets, count: 100, next: 'end', ...options }),
    end: nodes.drop(),
  });

const hugeByNode = () => [0, 1].map(hugepagesInUse);
const ordinaryByNode = () => {
  const ordinary = mappings().filter(({ huge }) => !huge);
  return [0, 1].map((node) => ordinary.reduce((sum, { megabytes }) => sum + megabytes[node], 0));
};

/** The nodes on which `action` takes at least 4 MB. */
async function nodesTaken(action, measure = hugeByNode) {
  const before = measure();
  await action();
  return measure().flatMap((megabytes, node) => (megabytes - before[node] >= 4 ? [node] : []));
}

check('pools and lcores land on their nodes', needs([128, 128]), async () => {
  const eal = await Eal.init({ pci });
  const [near, far] = eal.ports;
  assert.equal(far.info.socket, 1);
  assert.deepEqual(
    eal.lcores.map(({ id, socket }) => `${id}@${socket}`),
    ['0@0', '1@0', '2@1'],
  );
  assert.deepEqual(await nodesTaken(() => far.start()), [1]);
  assert.deepEqual(await nodesTaken(() => near.start()), [0]);
  await expectTraffic(eal.ports);

  assert.deepEqual(await nodesTaken(() => new Mempool({ capacity: 4096, socket: 1 })), [1]);
  assert.deepEqual(await nodesTaken(() => new Mempool({ capacity: 4096 })), [0]);
  const smallRings = () => [1, 2, 3].map(() => new Ring({ capacity: 2 ** 18, elementSize: 4 }));
  assert.deepEqual(await nodesTaken(smallRings), [0]);

  assert.deepEqual(await nodesTaken(() => generating().start({ cpus: [3] })), [1]);
  assert.deepEqual(await nodesTaken(() => generating().start({ cpus: [1] })), [0]);
  assert.deepEqual(affinities(), { lcores: ['1', '3'], others: ['0-2'] });
  await eal.close();
});

check('large tables follow the process', needs([64, 64]), async () => {
  const eal = await Eal.init({ vdevs: ['net_null0'] });
  const hop = { port: eal.port(0), mac: '02:00:00:00:00:01' };
  const tables = [
    () => new RouteTable().load([{ prefix: '64.0.0.0/2', ...hop }]),
    () => new Hash({ capacity: 2 ** 19, keySize: 16 }),
  ];
  for (const [node, cpu] of [
    [1, 2],
    [0, 0],
  ]) {
    shell(`taskset --all-tasks --cpu-list --pid ${cpu} ${process.pid}`);
    for (const make of tables) assert.deepEqual(await nodesTaken(make, ordinaryByNode), [node]);
  }
  await eal.close();
});

const lacking = (node) => ({
  name: 'DpdkError',
  code: 'ENOMEM',
  reason: new RegExp(`NUMA node ${node} has \\d+ MB`),
  remedy: new RegExp(`${nodePages(node)}/nr_hugepages`),
});

check('a node without hugepages is named, and can be mended', needs([128, 0]), async () => {
  await assert.rejects(Eal.init(['--socket-mem', '32,32']), lacking(1));
  await assert.rejects(Eal.init({ pci }), lacking(1));
  const eal = await Eal.init({ pci: [VIRTIO[0]] });
  await assert.rejects(eal.addDevice(FAR[0]), lacking(1));
  assert.throws(() => new Mempool({ capacity: 1024, socket: 1 }), lacking(1));
  const graph = generating({ pool: new Mempool({ capacity: 1024 }) });
  await assert.rejects(graph.start({ cpus: [0, 3] }), lacking(1));

  const examine = async () => (await doctor()).findings.find(({ device }) => device === FAR[0]);
  const { summary, commands } = await examine();
  assert.match(summary, /NUMA node 1/);
  shell(commands.join('\n'));
  assert.equal((await examine()).status, 'ok');

  await eal.addDevice(FAR[0]);
  await expectTraffic(eal.ports);
  await graph.start({ cpus: [3] });
  await until('the packets', () => graph.stats().received === 100);
  await eal.close();
});

check('a node that runs out is named', needs([128, 4]), async () => {
  const eal = await Eal.init({ pci });
  await assert.rejects(eal.port(FAR[0]).start(), lacking(1));
  assert.throws(() => new Mempool({ capacity: 64, socket: 2 }), { name: 'RangeError' });
  await expectTraffic(eal.ports, { pool: new Mempool({ capacity: 4096 }) });
  await eal.close();
});

check('`memory` is taken from the node that has it', needs([0, 128]), async () => {
  const eal = await Eal.init({ pci, memory: 96 });
  assert.deepEqual(hugeByNode(), [0, 96]);
  await expectTraffic(eal.ports);
  await assert.rejects(generating().start({ cpus: [0] }), lacking(0));
  await eal.close();
});

check('a page of 1 GB serves NICs', needs([0, 0]), async () => {
  const pages = nodePages(1, 2 ** 20);
  writeFileSync(`${pages}/nr_hugepages`, '1');
  assert.equal(read(`${pages}/free_hugepages`), '1', 'the guest has no gigabyte in one piece');
  const eal = await Eal.init({ pci });
  await expectTraffic(eal.ports);
  assert.equal(read(`${pages}/free_hugepages`), '0');
  await eal.close();
});

check('nodes are ignored without hugepages', needs([0, 0]), async () => {
  const eal = await Eal.init({ pci, memory: 64 });
  await expectTraffic(eal.ports);
  await generating().start({ cpus: [3] });
  await eal.close();
});
