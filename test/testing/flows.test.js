const { linkedPorts, runFlows, tcp, testEal, udp } = require('node-dpdk/testing');
const { expectMisuse, failureOf } = require('../support/eal');
const { onPort } = require('../flow/support');

const framesOf = (queues) => queues.map((queue) => queue.map(({ frame }) => frame));

let eal;
beforeEach(async () => (eal = await testEal()));
afterEach(() => eal.close());

test('gives each queue its packets in order, however many, with marks, drops and hits', async () => {
  const packets = Array.from({ length: 9000 }, (_, n) => udp({ srcPort: n, dstPort: n % 3 }));
  const rules = [onPort(1, 'mark id 5 / queue index 3'), onPort(2, 'count / drop')];
  const { queues, dropped, hits } = await runFlows(rules, packets);
  const share = (rest) => Buffer.concat(packets.filter((_, n) => n % 3 === rest)).toString('hex');
  const got = framesOf(queues).map((frames) => Buffer.concat(frames).toString('hex'));
  expect(got).toEqual([share(0), '', '', share(1)]);
  expect([queues[3][0].mark, dropped, hits]).toEqual([5, { dropped: 3000 }, [undefined, 3000]]);
  expect([eal.ports, eal.pools]).toEqual([[], []]);
});

test('egress rules see what the port sends', async () => {
  const rule = onPort(9, 'dec_ttl', 'egress');
  const { queues } = await runFlows(rule, [udp(), tcp()]);
  expect(framesOf(queues).flat()).toEqual([udp({ ttl: 63 }), tcp()]);
});

test('a given port keeps its own rules, and may send on by another', async () => {
  const [[port], [other]] = [await linkedPorts(), await linkedPorts()];
  const own = await port.flows.create(onPort(1, 'drop'));
  const packets = [udp({ dstPort: 1 }), udp(), tcp()];
  const rule = onPort(9, `port_id id ${other.id}`, 'transfer');
  for (let round = 0; round < 2; round++) {
    const { queues, sent, dropped } = await runFlows(rule, packets, { port });
    expect([framesOf(queues), sent.get(other)]).toEqual([[[tcp()]], [udp()]]);
    expect([dropped, port.flows.list()]).toEqual([{ dropped: 1 }, [own]]);
  }
});

test('a wrong rule or packet leaves nothing behind', async () => {
  expect(await failureOf(() => runFlows(onPort(1, 'queue index 4'), []))).toMatchObject({
    name: 'FlowError',
  });
  await expectMisuse(() => runFlows([], [1]), /packets\[0\] must be a Buffer/);
  expect([eal.ports, eal.pools]).toEqual([[], []]);
});

test('what one run gives can go into the next', async () => {
  const packets = [udp({ dstPort: 1 }), udp({ dstPort: 2 })];
  const first = await runFlows([onPort(1, 'mark id 5')], packets);
  const second = await runFlows([onPort(2, 'drop')], first.queues.flat());
  expect(framesOf(second.queues).flat()).toEqual([packets[0]]);
});
