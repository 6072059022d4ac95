// Crashes and hangs that once were.
const { execFileSync } = require('node:child_process');
const { Packet, nodes } = require('node-dpdk');
const { linkedPorts, runGraph } = require('node-dpdk/testing');
const { useEal, expectMisuse } = require('../support/eal');
const { useScratch } = require('../support/files');
const { SANITIZED, inProcess } = require('../support/process');
const { seeded } = require('../support/random');

const t = useEal();
const file = useScratch();

test('pkt_cls passes each packet once when its edges lead to one node', async () => {
  await t.init();
  const [port] = await linkedPorts();
  const { pick } = seeded('pkt_cls');
  const kinds = [
    { arp: {} },
    { ipv4: { src: '10.0.0.1', dst: '10.0.0.2' } },
    { ipv6: { src: '::1', dst: '::2' } },
  ];
  const frames = Array.from({ length: 500 }, (_, n) =>
    Packet.build({ ...pick(kinds), payload: `packet ${n}` }).toBuffer(),
  );
  const graph = {
    rx: nodes.rx({ ports: [port], next: 'kind' }),
    kind: nodes.stock('pkt_cls', { next: { pkt_drop: 'tx', ip4_lookup: 'tx' } }),
    tx: nodes.tx({ port }),
  };
  const { sent } = await runGraph(graph, frames, { timeout: 30_000 });
  const hex = (list) => list.map((frame) => frame.toString('hex'));
  expect(hex(sent.get(port))).toEqual(hex(frames));
});

test('createBulk refuses an array that is too long before it copies it', async () => {
  const [port] = await t.ports(['net_null0']);
  await expectMisuse(
    () => port.flows.createBulk(new Array(2 ** 32 - 1)),
    /at most 4194304, got 4294967295/,
  );
});

test('a table refuses a pattern that is too long before it walks it', async () => {
  const [port] = await t.ports(['net_null0']);
  const options = { capacity: 1, patterns: [new Array(2 ** 32 - 1)], actions: [[]] };
  await expectMisuse(() => port.flows.createTable(options), /at most 32 entries, got 4294967295/);
});

test('a route table that is built while a pool is freed does not walk the list of pools', async () => {
  execFileSync('gcc', ['-shared', '-fPIC', `${__dirname}/hold-free.c`, '-o', file('hold-free.so')]);
  const env = { ...process.env, LD_PRELOAD: file('hold-free.so') };
  if (SANITIZED) env.ASAN_OPTIONS += ':verify_asan_link_order=0';
  async function main({ Eal, Mempool, RouteTable }) {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const pool = new Mempool({ capacity: 1, dataRoom: 64 });
    process.once('SIGUSR2', () => pool.close());
    const route = { prefix: '10.0.0.0/8', port: eal.port(0), mac: '02:00:00:00:00:01' };
    await new RouteTable().load([route], { replace: true });
    await eal.close();
  }
  expect(await inProcess(main, undefined, { env })).toEqual({
    builtDuringFree: 1,
    walksDuringFree: 0,
  });
});
