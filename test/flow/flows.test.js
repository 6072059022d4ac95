// What port.flows does with rules, on a port that loops back what it sends.
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { DpdkError, FlowError, FlowRule } = require('node-dpdk');
const { useEal, expectDpdkError, expectMisuse, failureOf } = require('../support/eal');
const { useScratch } = require('../support/files');
const { ipv6 } = require('../support/frames');
const { udp, dstPortOf, onPort } = require('./support');

const t = useEal();
const file = useScratch();
let port, flows;
beforeEach(async () => {
  [port] = await t.ports(['net_ring0'], { rxQueues: 4, txQueues: 4 });
  flows = port.flows;
});

/** The destination ports that come back, by queue. */
function through(...dstPorts) {
  expect(port.send(dstPorts.map((dstPort) => udp(dstPort)))).toBe(dstPorts.length);
  return [3, 2, 1, 0].map((queue) => port.receive({ queue }).map(dstPortOf)).reverse();
}

test('a rule in any form is created, listed, counted and destroyed', async () => {
  const text = onPort(1, 'count / drop');
  const object = { pattern: [{ type: 'udp', dstPort: 2 }], actions: [{ type: 'queue', index: 3 }] };
  const made = await Promise.all(
    [text, object, FlowRule.parse(onPort(3, 'queue index 1'))].map((rule) => flows.create(rule)),
  );
  expect(flows.list()).toEqual(made);
  expect(made.map(({ id, engine }) => [id, engine])).toEqual(
    [0, 1, 2].map((id) => [id, 'software']),
  );
  expect([String(made[0].rule), made[1].rule]).toEqual([text, new FlowRule(object)]);
  expect(through(1, 2, 3, 4, 1)).toEqual([[4], [3], [], [2]]);
  expect(await made[0].query({ reset: true })).toEqual({ hits: 2, bytes: 120 });
  expect(await made[0].query()).toEqual({ hits: 0, bytes: 0 });
  await expectDpdkError(() => made[1].query(), 'ENOTSUP', /no count action/);

  await Promise.all([made[0].destroy(), made[0][Symbol.asyncDispose]()]);
  const fourth = await flows.create(onPort(4, 'count / drop'));
  await made[0].destroy();
  await expectDpdkError(() => made[0].query(), 'EBADF', /flow 0 is closed/);
  expect([through(1, 4), flows.list(), flows.size]).toEqual([
    [[1], [], [], []],
    [made[1], made[2], fourth],
    3,
  ]);
  await flows.flush();
  expect([through(2, 3, 4)[0], flows.size, fourth.closed]).toEqual([[2, 3, 4], 0, true]);
  expect(flows.stats()).toEqual({ dropped: 3, isolated: 0, missed: 0, failed: 0 });
});

test('receive looks past any number of dropped frames, and gives no more than max', async () => {
  await flows.create(onPort(1, 'drop'));
  port.send([...Array(500).fill(udp(1)), udp(2), udp(3)]);
  expect([1, 5].map((max) => port.receive({ max }).map(dstPortOf))).toEqual([[2], [3]]);
});

test('frames that wait for a queue keep their order and outlive their rule', async () => {
  const flow = await flows.create(onPort(1, 'queue index 2'));
  port.send(Array.from({ length: 200 }, (_, number) => udp(1, { number })));
  expect(port.receive()).toEqual([]);
  await flow.destroy();
  const numbers = port.receive({ queue: 2 }).map((frame) => frame.readUInt32BE(42));
  expect(numbers).toEqual([...Array(200).keys()]);
});

test('a queue that nobody reads overflows, is counted, and is emptied by a stop', async () => {
  await flows.create(onPort(1, 'queue index 2'));
  for (let round = 0; round < 3; round++) {
    port.send(Array(500).fill(udp(1)));
    port.receive();
  }
  expect(flows.stats().missed).toBe(1500 - 1024);
  await port.stop();
  expect(port.config.pool.inUse).toBe(0);
});

test('several fates, and passthru, deliver copies', async () => {
  await flows.create(onPort(1, 'queue index 1 / queue index 2'));
  await flows.create(onPort(2, 'passthru / queue index 3'));
  await flows.create(onPort(3, 'queue index 0 / passthru'));
  await flows.create(onPort(3, 'drop', 'priority 1 ingress'));
  expect(through(1, 2, 3).map((ports) => ports.sort())).toEqual([[2, 3], [1], [1], [2]]);
});

test('transfer rules come first, and ingress rules see what they leave', async () => {
  await flows.create(onPort(1, 'drop', 'priority 9 transfer'));
  await flows.create(onPort(2, 'set_tp_dst port 3', 'transfer'));
  for (const dstPort of [1, 3]) await flows.create(onPort(dstPort, 'queue index 1'));
  expect(through(1, 2, 4)).toEqual([[4], [3], [], []]);
});

test('an isolated port receives only what a rule matches', async () => {
  await flows.isolate(true);
  expect([flows.isolated, through(1).flat()]).toEqual([true, []]);
  await flows.createBulk([
    onPort(1, 'queue index 1'),
    onPort(2, 'flag'),
    onPort(3, 'jump group 1'),
    onPort(4, 'passthru'),
  ]);
  expect(through(1, 2, 3, 4, 5)).toEqual([[2], [1], [], []]);
  await flows.flush();
  expect([through(1).flat(), flows.stats().isolated]).toEqual([[], 5]);
  await flows.isolate(false);
  expect([flows.isolated, through(1).flat()]).toEqual([false, [1]]);
});

test('the flow director matches the exact flow and its payload', async () => {
  const flow = { src: '192.0.2.1', dst: '198.18.0.1', srcPort: 1000, dstPort: 7, protocol: 17 };
  await flows.direct(
    { ...flow, payload: { offset: 2, bytes: Buffer.of(0, 5) } },
    { queue: 2, id: 42 },
  );
  await flows.direct({ src: '2001:db8::1', dst: '2001:db8:1::1', protocol: 59 }, { queue: 1 });
  const five = { number: 5 };
  port.send([
    udp(7, five),
    udp(7),
    udp(8, five),
    udp(7, { ...five, src: '192.0.2.2' }),
    ipv6({ protocol: 59 }),
    ipv6(),
  ]);
  const marks = [2, 1, 0].map((queue) =>
    port.receiveWithMetadata({ queue }).map(({ mark }) => mark),
  );
  expect(marks).toEqual([[42], [undefined], Array(4).fill(undefined)]);
  await expectMisuse(
    () => flows.direct({ ...flow, protocol: 1 }, { queue: 0 }),
    /protocol must be that of TCP/,
  );
});

test.each([
  [
    onPort(1, 'count / queue index 4'),
    'EINVAL',
    { type: 'actionConf', action: 1 },
    /actions\[1\] \(queue\): the port has no Rx queue 4/,
  ],
  [onPort(1, 'rss queues 0 9 end'), 'EINVAL', { action: 0 }, /no Rx queue 9/],
  [onPort(1, 'rss types gtpu end'), 'ENOTSUP', { action: 0 }, /hashes only IP addresses/],
  [onPort(1, 'jump group 0'), 'ELOOP', { action: 0 }, /group 0 leads back to group 0/],
  [onPort(1, 'drop / queue index 1'), 'EINVAL', { type: 'action', action: 1 }, /contradicts/],
  [onPort(1, 'jump group 1 / passthru'), 'EINVAL', { action: 1 }, /contradicts/],
  [onPort(1, 'queue index 1', 'egress'), 'ENOTSUP', { action: 0 }, /packets that are sent/],
  [onPort(1, 'port_id id 9'), 'ENODEV', { action: 0 }, /no port 9/],
  [onPort(1, 'vf id 1'), 'ENOTSUP', { action: 0 }, /\(vf\): the software engine does not take it/],
  [onPort(1, 'set_ipv6_src ipv6_addr ::1'), 'EINVAL', { action: 0 }, /no outer ipv6 item/],
  [onPort(1, 'set_meta data 1'), 'EINVAL', { action: 0 }, /mask is zero/],
  [onPort(1, 'set_tag data 1 mask 1 index 8'), 'EINVAL', { action: 0 }, /no tag 8/],
  [onPort(1, 'age timeout 0'), 'EINVAL', { action: 0 }, /timeout is zero/],
  [
    onPort(1, 'drop', 'ingress egress'),
    'ENOTSUP',
    { type: 'attr' },
    /one of ingress, egress and transfer/,
  ],
  [onPort(1, 'drop', 'priority 1'), 'EINVAL', { type: 'attr' }, /one of ingress/],
  ...[
    ['eth / ipv4 / ah', 'ENOTSUP', 2, /\(ah\): the software engine does not match it/],
    ['udp / tcp', 'ENOTSUP', 1, /cannot follow/],
    ['eth / vlan / vlan / vlan', 'ENOTSUP', 3, /at most two VLAN tags/],
    ['udp dst is 8472 / vxlan', 'ENOTSUP', 1, /only on UDP port 4789/],
    ['udp dst spec 9 dst last 5 dst mask 0xffff', 'EINVAL', 0, /last is below its spec/],
    ['udp dst mask 0xffff', 'EINVAL', 0, /no spec/],
    ['integrity value spec 16 value mask 16', 'ENOTSUP', 0, /no Ethernet CRC/],
  ].map(([items, code, item, message]) => [
    `ingress pattern ${items} / end actions drop / end`,
    code,
    { item },
    message,
  ]),
])('%s is refused, by validate too', async (rule, code, place, message) => {
  for (const call of ['validate', 'create']) {
    await expectDpdkError(() => flows[call](rule), code, message);
    const error = await failureOf(() => flows[call](rule));
    expect(error).toMatchObject({ item: undefined, action: undefined, ...place });
    expect([error instanceof FlowError, error instanceof DpdkError]).toEqual([true, true]);
  }
  expect([flows.size, through(1)[0]]).toEqual([0, [1]]);
});

test('validate accepts what create would, and creates nothing', async () => {
  await flows.validate(onPort(1, 'drop'));
  expect([flows.size, through(1)[0]]).toEqual([0, [1]]);
});

test('a loop through several groups is refused, until one of its jumps is gone', async () => {
  const jump = (from, to) => onPort(1, `jump group ${to}`, `group ${from} ingress`);
  const [, second] = await flows.createBulk([jump(0, 1), jump(1, 2)]);
  await expectDpdkError(() => flows.create(jump(2, 0)), 'ELOOP', /group 0 leads back to group 2/);
  await expectDpdkError(() => flows.createBulk([jump(5, 6), jump(6, 5)]), 'ELOOP', /rules\[1\]/);
  await second.destroy();
  await flows.createBulk([jump(2, 0), jump(6, 5), onPort(1, 'jump group 0', 'group 1 egress')]);
  expect(through(1)[0]).toEqual([1]);
});

test('a batch is created whole or not at all, whichever check fails', async () => {
  const kept = await flows.create(onPort(9, 'drop'));
  const good = [onPort(1, 'drop'), onPort(2, 'drop', 'egress')];
  expect(
    await failureOf(() => flows.createBulk([...good, onPort(3, 'queue index 7')])),
  ).toMatchObject({
    ruleIndex: 2,
    reason: expect.stringMatching(/^rules\[2\]\.actions\[0\] \(queue\)/),
  });
  await expect(flows.createBulk([...good, 'ingress patern'])).rejects.toThrow(
    /rules\[2\].*'pattern'/s,
  );
  await expectDpdkError(
    () => flows.createBulk([...good, ...Array(1024).fill(onPort(9, 'flag'))]),
    'ENOSPC',
    /rules\[1025\]: 1024 rules have this pattern/,
  );
  await expectMisuse(() => flows.createBulk(good[0]), /rules must be an array or other iterable/);
  expect([flows.list(), through(1, 2, 9)[0], await flows.createBulk([])]).toEqual([
    [kept],
    [1, 2],
    [],
  ]);
});

test('the limits on masks and groups are refused just past them', async () => {
  const masked = (mask) => ({
    pattern: [{ type: 'udp', spec: {}, mask: { dstPort: mask } }],
    actions: [],
  });
  await flows.createBulk(Array.from({ length: 512 }, (_, n) => masked(n + 1)));
  await expectDpdkError(() => flows.create(masked(513)), 'ENOSPC', /at most 512 different masks/);
  await flows.flush();
  await flows.createBulk(Array.from({ length: 256 }, (_, group) => ({ ...masked(1), group })));
  await expectDpdkError(
    () => flows.create({ ...masked(1), group: 256 }),
    'ENOSPC',
    /at most 256 groups/,
  );
});

test('many rules that differ only in a range, or that come and go, are all found', async () => {
  const ranged = (n) => ({
    pattern: [{ type: 'udp', dstPort: [10 * n + 1, 10 * n + 7] }],
    actions: [{ type: 'mark', id: n }],
  });
  const made = await flows.createBulk(Array.from({ length: 6000 }, (_, n) => ranged(n)));
  for (let round = 0; round < 300; round++)
    await (await flows.create(onPort(60_001 + round, 'drop'))).destroy();
  await made[77].destroy();
  const ports = Array.from({ length: 800 }, (_, n) => 73 * n + 41);
  port.send(ports.map((dstPort) => udp(dstPort)));
  expect(port.receiveWithMetadata({ max: 800 }).map(({ mark }) => mark)).toEqual(
    ports.map((dstPort) =>
      dstPort % 10 >= 1 && dstPort % 10 <= 7 && Math.floor(dstPort / 10) !== 77
        ? Math.floor(dstPort / 10)
        : undefined,
    ),
  );
});

test("a command file gives this port's rules, all or none", async () => {
  const lines = (...more) =>
    [
      '# mine',
      `flow create 0 ${onPort(1, 'queue index 1')}`,
      `flow create 3 ${onPort(2, 'flag')}`,
      ...more,
    ].join('\r\n');
  await expectDpdkError(
    () => flows.load(file('bad.txt', lines(`flow create 0 ${onPort(5, 'queue index 5')}`))),
    'EINVAL',
    /bad\.txt:4: rule\.actions\[0\]/,
  );
  await expectMisuse(
    () => flows.load(file('bad.txt'), { port: 1 }),
    /one that the file has rules for \(0, 3\)/,
  );
  expect(flows.size).toBe(0);
  const good = file('good.txt', lines('flow isolate 0 1'));
  expect([await flows.load(good), await flows.load(good, { port: 3 })].flat()).toEqual(
    flows.list(),
  );
  expect(through(1, 2, 3)).toEqual([[2], [1], [], []]);
});

test('a flow ages once without traffic, and again after more', async () => {
  let [sent, longestPause] = [performance.now(), 0];
  const [idle, busy] = await flows.createBulk(
    [1, 2].map((dstPort) => onPort(dstPort, 'age timeout 1')),
  );
  function keepBusy() {
    const now = performance.now();
    through(2);
    [sent, longestPause] = [now, Math.max(longestPause, performance.now() - sent)];
  }
  const aged = [];
  const times = (flow) => aged.filter((each) => each === flow).length;
  flows.on('aged', (flow) => aged.push(flow));
  const traffic = setInterval(keepBusy, 20);
  try {
    while (times(idle) < 1) await once(flows, 'aged');
    await sleep(600);
    expect(times(idle)).toBe(1);
    expect(through(1)[0]).toEqual([1]);
    while (times(idle) < 2) await once(flows, 'aged');
  } finally {
    clearInterval(traffic);
  }
  keepBusy();
  // If this process was held up, the busy one was right to age.
  if (longestPause < 900) expect(times(busy)).toBe(0);
  expect([busy.closed, idle.closed]).toEqual([false, false]);
});

test('rules and counts survive a restart, and one whose queue is gone is reported', async () => {
  const [kept, doomed] = await flows.createBulk([
    onPort(1, 'count / queue index 1'),
    onPort(2, 'queue index 3'),
  ]);
  const lost = [];
  flows.on('lost', (event) => lost.push(event));
  through(1);
  const [, whileStopped] = await Promise.all([
    port.stop(),
    flows.create(onPort(3, 'drop')),
    port.start(),
  ]);
  expect([through(1, 2, 3), lost]).toEqual([[[], [1], [], [2]], []]);

  await port.stop();
  await port.start({ rxQueues: 2 });
  expect(lost).toMatchObject([
    {
      flow: doomed,
      rule: FlowRule.parse(onPort(2, 'queue index 3')),
      error: { code: 'EINVAL', action: 0 },
    },
  ]);
  port.send([udp(1), udp(2)]);
  expect([1, 0].map((queue) => port.receive({ queue }).map(dstPortOf))).toEqual([[1], [2]]);
  expect([flows.list(), doomed.closed, (await kept.query()).hits]).toEqual([
    [kept, whileStopped],
    true,
    3,
  ]);
});

test('closing the port closes its flows, and the next port with its id has none', async () => {
  const flow = await flows.create(onPort(1, 'count / drop', 'egress'));
  await flows.isolate(true);
  await port.close();
  expect([flow.closed, flows.size]).toEqual([true, 0]);
  await flow.destroy();
  await expectDpdkError(() => flows.create(onPort(1, 'drop')), 'EBADF', /closed/);
  [port] = await t.eal.addDevice('net_ring1');
  await port.start({ rxQueues: 4 });
  expect(through(1)[0]).toEqual([1]);
});

test('a driver without rte_flow says so to all that ask for hardware', async () => {
  const hardware = { engine: 'hardware' };
  const table = {
    capacity: 1,
    patterns: [[{ type: 'eth' }]],
    actions: [[{ type: 'drop' }]],
    ...hardware,
  };
  for (const call of [
    () => flows.create(onPort(1, 'drop'), hardware),
    () => flows.validate(onPort(1, 'drop'), hardware),
    () => flows.isolate(true, hardware),
    () => flows.configure(),
    () => flows.createTable(table),
    () => flows.calcEncapHash([{ type: 'eth' }], 'udpSrcPort', hardware),
    async () => (await flows.create(onPort(1, 'drop')), flows.create(onPort(2, 'drop'), hardware)),
  ]) {
    await expectDpdkError(call, 'ENOTSUP', /driver|DPDK 24/);
  }
  await expectMisuse(
    () => flows.create(onPort(1, 'drop'), { engine: 'nic' }),
    /engine must be one of/,
  );
  await port.stop();
  await expectDpdkError(() => flows.create(onPort(1, 'drop'), hardware), 'ENETDOWN', /not started/);
});
