// Crashes and hangs that once were.
const { Packet, nodes } = require('node-dpdk');
const { linkedPorts, runGraph } = require('node-dpdk/testing');
const { useEal, expectMisuse } = require('../support/eal');
const { inProcess } = require('../support/process');
const { seeded } = require('../support/random');

const t = useEal();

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

test('route tables are built while another thread frees pools', async () => {
  const failures = await inProcess(async ({ Eal, Mempool, RouteTable }) => {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const route = { prefix: '10.0.0.0/8', port: eal.port(0), mac: '02:00:00:00:00:01' };
    const routes = new RouteTable();
    const found = [];
    let churning = true;
    const loading = (async () => {
      while (churning)
        await routes.load([route], { replace: true }).catch((error) => found.push(error.message));
    })();
    for (const end = Date.now() + 5000; Date.now() < end; await new Promise(setImmediate)) {
      const pools = Array.from({ length: 20 }, () => new Mempool({ capacity: 1, dataRoom: 64 }));
      for (const pool of pools) pool.close();
    }
    churning = false;
    await loading;
    await eal.close();
    return found;
  });
  expect(failures).toEqual([]);
});
