const fs = require('node:fs');
const { buffer } = require('node:stream/consumers');
const { pipeline } = require('node:stream/promises');
const { Graph, Mempool, capture, nodes, trace } = require('node-dpdk');
const { readPcap } = require('node-dpdk/testing');
const { useEal, until, expectDpdkError, expectMisuse } = require('../support/eal');
const { hex, ipv4, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { between, udpOnly } = require('./support');

const t = useEal();

const framesIn = (bytes) => hex(readPcap(bytes).map(({ data }) => data));

/** Stops the capture, and reads all of it. */
async function framesOf(stream) {
  await stream.stop();
  return framesIn(await buffer(stream));
}

describe('on a port', () => {
  test('has what the driver took, and not what it refused', async () => {
    const { output, graph, send } = await between(t, (port) => ({ tx: nodes.tx({ port }) }));
    const stream = await capture(output, { direction: 'tx' });
    const frames = numbered(1500);
    for (const at of [0, 500, 1000]) await send(frames.slice(at, at + 500));
    const { forwarded, dropped } = graph.stats();
    expect(dropped).toEqual({ txFull: 1500 - forwarded });
    expect(await framesOf(stream)).toEqual(hex(frames.slice(0, forwarded)));
  });

  test('is on the wire side of flow rules', async () => {
    const [port] = await t.ports(['net_ring0']);
    await port.flows.create('egress pattern eth / ipv4 dst is 10.0.0.1 / end actions drop / end');
    await port.flows.create('ingress pattern eth / ipv4 dst is 10.0.0.2 / end actions drop / end');
    const frames = [1, 2, 3].map((n) => ipv4({ dst: `10.0.0.${n}` }));
    const stream = await capture(port);
    port.send(frames);
    expect(hex(port.receive())).toEqual(hex(frames.slice(2)));
    expect(await framesOf(stream)).toEqual(hex([...frames.slice(1), ...frames.slice(1)]));
  });

  test('filters and keeps a jumbo frame in several mbufs', async () => {
    const port = (await t.init({ vdevs: ['net_ring0'] })).port(0);
    await port.start({ mtu: 9000, pool: new Mempool({ capacity: 4096 }) });
    const frames = [1, 2].map((n) => ipv4({ payload: Buffer.alloc(8900, n) }));
    const stream = await capture(port, { filter: 'ether[8000] = 2', direction: 'tx' });
    expect(port.send(frames)).toBe(2);
    expect(await framesOf(stream)).toEqual(hex(frames.slice(1)));
  });
});

describe('on a graph', () => {
  test('goes on through an update, and ends when the graph stops', async () => {
    const { graph, send } = await between(t, udpOnly, () => ({ idle: 'interrupt' }));
    const stream = await capture({ graph, node: 'split', edge: 'udp' });
    const frames = [1, 2].map((id) => ipv4({ id }));
    await send(frames.slice(0, 1));
    await graph.update({ split: nodes.switch({ next: { tcp: 'tx', udp: 'rest' } }) });
    await send(frames.slice(1));
    await graph.stop();
    expect(framesIn(await buffer(stream))).toEqual(hex(frames));
  });

  async function flood(options, cpus) {
    const [port] = await t.ports(['net_null0'], { txQueues: 2 });
    const graph = t.graph({
      make: nodes.generator({ packets: numbered(9), next: 'tx', ...options }),
      tx: nodes.tx({ port }),
    });
    return {
      port,
      graph,
      start: () => graph.start({ cpus: Array(cpus).fill(t.eal.lcores[0].cpus) }),
    };
  }

  test('a full disk ends the capture, and traffic goes on', async () => {
    const { port, graph, start } = await flood({ rate: 100_000 }, 1);
    await start();
    for (let round = 0; round < 6; round++) {
      const stream = await capture(port);
      const writing = pipeline(stream, fs.createWriteStream('/dev/full'));
      await expect(writing).rejects.toMatchObject({ code: 'ENOSPC' });
    }
    const { forwarded } = graph.stats();
    await until(() => graph.stats().forwarded > forwarded);
    expect(graph.stats().dropped).toEqual({});
  });
});

test('it has nothing of a later port with the same id', async () => {
  const [first] = await t.ports(['net_ring0']);
  // As if all that follows happened before the capture next looks at its port.
  const timers = jest.spyOn(globalThis, 'setInterval').mockReturnValueOnce(undefined);
  const stream = await capture(first).finally(() => timers.mockRestore());
  await first.close();
  const [second] = await t.eal.addDevice('net_ring1');
  await second.start();
  expect([second.id, second.send(numbered(3))]).toEqual([first.id, 3]);
  expect(stream.stats()).toEqual({ captured: 0, lost: 0 });
});

test('a process may exit during a capture and a trace', async () => {
  await inProcess(async ({ Eal, Graph, nodes: kinds, ...dpdk }) => {
    const port = (await Eal.init({ vdevs: ['net_null0'] })).port(0);
    await port.start();
    const graph = new Graph({ rx: kinds.rx({ ports: [port], next: 'tx' }), tx: kinds.tx() });
    await graph.start();
    await dpdk.trace(graph, { count: 1000, filter: 'ip6' });
    (await dpdk.capture(port)).resume().once('data', () => setTimeout(process.exit, 20, 0));
  });
});

test('refuses what it cannot do, and says why', async () => {
  const { input, graph } = await between(t, udpOnly);
  await expectDpdkError(
    () => capture(input, { filter: 'tcp port' }),
    'EINVAL',
    /"tcp port".*syntax/,
  );
  await expectDpdkError(() => capture(input, { filter: 'port 70000' }), 'EINVAL', /70000 > 65535/);
  // Its program never ends on an AH header that has the length 3 and names AH as the next.
  await expectDpdkError(() => capture(input, { filter: 'ip protochain 6' }), 'EINVAL', /loop/);
  await expectMisuse(() => capture(input, { filter: 'ip or '.repeat(700) }), /at most 4096/);
  await expectMisuse(() => capture(input, { filter: 'udp\0 and port 1' }), /filter/);
  await expectMisuse(() => capture(input, { snapLength: 13 }), /snapLength/);
  await expectMisuse(() => capture(input, { direction: 'in' }), /direction/);
  await expectMisuse(() => capture(graph), /a Port or \{ graph, node, edge \}/);
  await expectMisuse(() => capture({ graph, node: 'spilt' }), /split.*spilt/);
  await expectMisuse(() => capture({ graph, node: 'split', edge: 'tcp' }), /default.*udp.*tcp/);
  await expectMisuse(() => capture({ graph, node: 'rest' }), /one with edges/);

  // It takes the place of no capture.
  await trace(graph);
  for (const [from, most] of [
    [input, 4],
    [{ graph, node: 'rx' }, 8],
  ]) {
    const streams = [];
    while (streams.length < most) streams.push(await capture(from, { snapLength: 64 }));
    await expectDpdkError(() => capture(from), 'EBUSY', new RegExp(`${most} captures`));
    await Promise.all(streams.map((stream) => stream.stop()));
    await (await capture(from)).stop();
  }
  const stopped = new Graph({ a: nodes.rx({ ports: [input], next: 'b' }), b: nodes.drop() });
  await expectDpdkError(() => capture({ graph: stopped, node: 'a' }), 'ESRCH', /not running/);
});
