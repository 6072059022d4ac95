// A port takes its Tx queues back from a running graph once nothing names it.
const { PacketRing, nodes } = require('node-dpdk');
const { expectDpdkError, totalDropped, until, useEal } = require('../support/eal');
const { ipv4, numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');

const t = useEal();
const scripts = useScripts(t);
const mac = '02:00:00:00:00:09';
const twoLcores = () => ({ cpus: [0, 1].map(() => t.eal.lcores.flatMap(({ cpus }) => cpus)) });

function router(routes) {
  const packets = [{ src: '10.1.0.1', dst: '10.0.0.1' }];
  return t.graph({
    make: nodes.generator({ packets, rate: 100_000, next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
}

async function sendsTo(port) {
  const { txPackets } = port.stats();
  await until(() => port.stats().txPackets > txPackets);
}

test('ports come and go under traffic as routes move, and every packet is counted', async () => {
  let [port] = await t.ports(['net_null0'], { txQueues: 2 });
  const routes = t.routes();
  routes.add('10.0.0.0/8', { port, mac });
  const graph = router(routes);
  await graph.start(twoLcores());
  let sent = 0;
  for (let n = 1; n <= 6; n++) {
    await sendsTo(port);
    await expectDpdkError(() => port.stop(), 'EBUSY', /in use by lcore/);
    await sendsTo(port);

    const [next] = await t.eal.addDevice(`net_null${n}`);
    await next.start({ txQueues: 2 });
    routes.add('10.0.0.0/8', { port: next, mac });
    await port.stop();
    sent += port.stats().txPackets;
    await port.close();
    port = next;
  }
  await graph.stop();
  const stats = graph.stats();
  expect(totalDropped(stats)).toBe(0);
  expect(sent + port.stats().txPackets).toBe(stats.received);
});

test('a port that only a script chooses can stop, and is claimed again with its new MTU', async () => {
  const [port] = await t.ports(['net_null0']);
  const choose = scripts.simple(`({ edges }) => (packet) => ((packet.outputPort = 0), edges.out)`);
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1, 1000), rate: 50_000, next: 'choose' }),
    choose: nodes.script(choose, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start();
  await sendsTo(port);
  await port.stop();
  await until(() => graph.stats().dropped.noTxQueue > 0);
  await port.start({ mtu: 600 });
  await until(() => graph.stats().dropped.tooBig > 0);
  await port.close();
  await graph.stop();
  const stats = graph.stats();
  expect(stats.forwarded + totalDropped(stats)).toBe(stats.received);
});

test.each(['backoff', 'interrupt'])('an idle lcore (%s) is not in the way', async (idle) => {
  const [port] = await t.ports(['net_null0']);
  const ring = t.track(new PacketRing({ capacity: 64 }));
  const routes = t.routes();
  routes.add('10.0.0.0/8', { port, mac });
  const graph = t.graph({
    take: nodes.dequeue(ring, { next: 'route' }),
    route: nodes.route(routes, { next: 'tx' }),
    tx: nodes.tx(),
  });
  await graph.start({ idle });
  ring.send([ipv4({ dst: '10.0.0.1' })]);
  await until(() => graph.stats().forwarded === 1);
  routes.delete('10.0.0.0/8');
  await port.close();
  expect(graph.running).toBe(true);
});

test('a port that a node names stays, until an update takes the node away', async () => {
  const [port] = await t.ports(['net_null0']);
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1), rate: 50_000, next: 'tx' }),
    tx: nodes.tx({ port }),
  });
  await graph.start();
  await expectDpdkError(() => port.stop(), 'EBUSY', /in use by lcore 0/);
  await expectDpdkError(() => port.close(), 'EBUSY', /in use by lcore 0/);
  await sendsTo(port);
  expect(totalDropped(graph.stats())).toBe(0);
  await graph.update({ tx: nodes.drop() });
  await port.close();
});
