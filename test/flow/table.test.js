const { FlowRule, nodes } = require('node-dpdk');
const { useEal, until, expectDpdkError, expectMisuse } = require('../support/eal');
const { useScratch, toPcap } = require('../support/files');
const { udp } = require('./support');

const t = useEal();
const file = useScratch();

const BY_PORT = [{ type: 'ipv4' }, { type: 'udp', mask: { dstPort: 0xffff } }];
const BY_NET = [{ type: 'ipv4', mask: { src: '255.255.0.0' } }];
const OPTIONS = {
  capacity: 3,
  patterns: [BY_PORT, BY_NET],
  actions: [[{ type: 'mark' }, { type: 'count' }], [{ type: 'mark', id: 99 }], [{ type: 'queue' }]],
};
const values = (dstPort) => ({
  pattern: [{ type: 'ipv4' }, { type: 'udp', dstPort }],
  actions: [{ type: 'mark', id: dstPort }, { type: 'count' }],
});
const summary = (completions) =>
  completions.map(({ operation, userData, error }) => [operation, userData, error?.code]);

describe('on a loopback', () => {
  let port, table;
  beforeEach(async () => {
    [port] = await t.ports(['net_ring0']);
    table = await port.flows.createTable(OPTIONS);
  });
  const marks = (...frames) => (
    port.send(frames),
    port.receiveWithMetadata().map(({ mark }) => mark)
  );

  test("flows take their templates' masks and fixed values, and only after a push", async () => {
    const first = table.enqueueCreate(values(5), { userData: 'a' });
    table.enqueueCreate(
      { pattern: [{ type: 'ipv4', src: '10.1.0.0/16' }] },
      { patternTemplate: 1, actionTemplate: 1 },
    );
    const frames = [udp(5), udp(6, { src: '10.1.9.9' }), udp(6, { src: '10.2.2.3' })];
    expect(marks(...frames)).toEqual([undefined, undefined, undefined]);
    await expectDpdkError(() => first.query(), 'EINPROGRESS', /yet to be created/);

    const completions = await table.push();
    expect(summary(completions)).toEqual([
      ['create', 'a', undefined],
      ['create', undefined, undefined],
    ]);
    expect(marks(...frames)).toEqual([5, 99, undefined]);
    expect([table.engine, table.size, (await first.query()).hits]).toEqual(['software', 2, 1]);
    expect(port.flows.list()).toEqual(completions.map(({ flow }) => flow));
  });

  test('each operation completes by itself, in order, within the capacity', async () => {
    const bad = table.enqueueCreate(
      { ...values(1), actions: [{ type: 'queue', index: 9 }] },
      { actionTemplate: 2 },
    );
    const [first, , , fourth] = [1, 2, 3, 4].map((n) =>
      table.enqueueCreate(values(n), { userData: n }),
    );
    table.enqueueDestroy(first, { userData: 'first' });
    table.enqueueCreate(values(5), { userData: 5 });
    await table.enqueueCreate(values(6), { userData: 6 }).destroy();
    expect(summary(await table.push())).toEqual([
      ['create', undefined, 'EINVAL'],
      ...[1, 2, 3].map((n) => ['create', n, undefined]),
      ['create', 4, 'ENOSPC'],
      ['destroy', 'first', undefined],
      ['create', 5, undefined],
      ['create', 6, 'ECANCELED'],
    ]);
    expect([bad, first, fourth].map(({ closed }) => closed)).toEqual([true, true, true]);
    expect(marks(...[1, 2, 3, 4, 5, 6].map((n) => udp(n)))).toEqual([
      undefined,
      2,
      3,
      undefined,
      5,
      undefined,
    ]);
    await expectMisuse(() => table.resize(2), /capacity must be an integer from 3/);
    await port.flows.flush();
    expect([table.size, await table.push()]).toEqual([0, []]);
  });

  const tableOf = (item, actions = [{ type: 'mark', id: 1 }]) =>
    port.flows.createTable({ capacity: 4, patterns: [[item]], actions: [actions] });
  const HOST = { type: 'ipv4', mask: { dst: '255.255.255.255' } };
  const SYN = { type: 'tcp', mask: { syn: true } };
  const DNS = { type: 'udp', dstPort: 53, mask: { srcPort: 0xffff } };
  const RAW = { type: 'raw', offset: 2, mask: { pattern: Buffer.of(255, 255) } };

  test.each([
    [{ type: 'udp', spec: { dstPort: 53 } }, /patterns\[0\]\[0\] has a spec and no mask/],
    [{ type: 'udp', dstPort: [1000, 2000] }, /has a range/],
    [{ ...SYN, spec: { ack: true } }, /\.ack is not in the template's mask/],
  ])('the template %j is refused', (item, message) => expectMisuse(() => tableOf(item), message));

  test.each([
    [HOST, { dst: '10.0.0.0/8' }, /dst must have the template's mask .*got the mask '255.0.0.0'/],
    [HOST, {}, /dst must be given/],
    [BY_NET[0], { src: '10.1.2.3' }, /src must have the template's mask '255.255.0.0'/],
    [BY_NET[0], { spec: { src: '10.1.2.3' } }, /a value with other bits/],
    [SYN, { syn: true, ack: true }, /ack is not in the template's mask/],
    [SYN, { spec: { syn: true, ack: false } }, /ack is not in the template's mask/],
    [SYN, { flags: 2 }, /flags must have the template's mask/],
    [{ type: 'tcp', mask: { syn: true, ack: true } }, { spec: { syn: true } }, /must be given/],
    [DNS, {}, /srcPort must be given/],
    [DNS, { srcPort: 1, dstPort: 54 }, /dstPort must be the template's 53, got 54/],
    [{ type: 'udp' }, { mask: { dstPort: 1 } }, /dstPort must have the template's mask none/],
    [RAW, { pattern: Buffer.of(1) }, /as long as the template's/],
  ])('the template %j refuses %j', async (item, own, message) => {
    const made = await tableOf(item);
    await expectMisuse(
      () => made.enqueueCreate({ pattern: [{ type: item.type, ...own }] }),
      message,
    );
  });

  test.each([
    [{ type: 'udp', dstPort: 53 }, {}, { dstPort: 53 }],
    [DNS, { srcPort: 0 }, { srcPort: 0, dstPort: 53 }],
    [DNS, { spec: { srcPort: 1, dstPort: 53 } }, { srcPort: 1, dstPort: 53 }],
    [BY_NET[0], { spec: { src: '10.1.0.0' } }, { src: '10.1.0.0/16' }],
    [{ ...SYN, ack: true }, { syn: false }, { syn: false, ack: true }],
    [RAW, { pattern: Buffer.of(0, 7) }, { offset: 2, pattern: Buffer.of(0, 7) }],
  ])('the template %j and %j match %j', async (item, own, whole) => {
    const { type } = item;
    const made = await tableOf(item);
    const flow = made.enqueueCreate({ pattern: [{ type, ...own }] });
    expect(await made.push()).toMatchObject([{ error: undefined }]);
    expect(flow.rule.pattern).toEqual(
      new FlowRule({ pattern: [{ type, ...whole }], actions: [] }).pattern,
    );
  });

  test('a field that neither the template nor the flow gives is refused', async () => {
    const made = await tableOf({ type: 'udp' }, [{ type: 'set_meta', mask: 255, data: undefined }]);
    const pattern = [{ type: 'udp' }];
    await expectMisuse(() => made.enqueueCreate({ pattern }), /\(set_meta\) needs data/);
    const flow = made.enqueueCreate({ pattern, actions: [{ type: 'set_meta', data: 7 }] });
    await made.push();
    expect(flow.rule.actions).toEqual([{ type: 'set_meta', data: 7, mask: 255 }]);
  });

  test('action templates are checked when the table is created', async () => {
    const create = (...actions) => port.flows.createTable({ ...OPTIONS, actions });
    await expectDpdkError(() => create([], [{ type: 'pf' }]), 'ENOTSUP', /^actions\[1\].*\(pf\)/);
    await expectDpdkError(() => create([{ type: 'queue', index: 99 }]), 'EINVAL', /no Rx queue 99/);
    await expectDpdkError(() => create([{ type: 'set_ipv6_dst' }]), 'EINVAL', /no outer ipv6/);
    const open = `queue rss jump age mark set_meta set_tag of_push_vlan set_mac_dst set_ipv4_src
      set_tp_dst raw_encap raw_decap vxlan_encap port_id represented_port`.split(/\s+/);
    const actions = open.map((type) => [{ type }]);
    await port.flows.createTable({ capacity: 1, patterns: [BY_NET, BY_PORT], actions });
  });

  test('closing destroys its flows, and no others', async () => {
    const other = await port.flows.create(values(9));
    const made = table.enqueueCreate(values(1));
    await table.push();
    const waiting = table.enqueueCreate(values(2));
    await table.close();
    expect([made.closed, waiting.closed, port.flows.list(), marks(udp(1), udp(9))]).toEqual([
      true,
      true,
      [other],
      [undefined, 9],
    ]);
    await expectDpdkError(() => table.enqueueCreate(values(1)), 'EBADF', /closed/);
  });

  test('what does not fit a template, or the queue, is refused at once', async () => {
    const foreign = await port.flows.create(values(9));
    for (const [call, message] of [
      [
        () => table.enqueueCreate({ pattern: [{ type: 'ipv4' }, { type: 'tcp' }] }),
        /pattern must be the template's ipv4 \/ udp/,
      ],
      [
        () => table.enqueueCreate({ pattern: [{ type: 'ipv4' }, { type: 'udp', srcPort: 1 }] }),
        /pattern\[1\].srcPort is not in the template's mask/,
      ],
      [() => table.enqueueCreate(values([1, 2])), /has a range/],
      [
        () =>
          table.enqueueCreate(
            { ...values(1), actions: [{ type: 'mark', id: 1 }] },
            { actionTemplate: 1 },
          ),
        /actions\[0\].id must be the template's 99/,
      ],
      [
        () => table.enqueueCreate(values(1), { patternTemplate: 2 }),
        /patternTemplate must be an integer from 0 to 1/,
      ],
      [() => table.enqueueDestroy(foreign), /one of this table's/],
      [() => port.flows.createTable({ ...OPTIONS, capacity: 0 }), /capacity/],
      [() => port.flows.createTable({ ...OPTIONS, patterns: [] }), /patterns/],
    ]) {
      await expectMisuse(call, message);
    }
    await expectDpdkError(
      () => port.flows.createTable({ ...OPTIONS, patterns: [BY_NET, [{ type: 'ah' }]] }),
      'ENOTSUP',
      /patterns\[1\]/,
    );
    const small = await port.flows.createTable({ ...OPTIONS, queueSize: 1 });
    small.enqueueCreate(values(1));
    await expectDpdkError(() => small.enqueueCreate(values(2)), 'EAGAIN', /queue is full/);
    expect(await table.push()).toEqual([]);
  });
});

test('no packet misses its rule while the table is resized and filled under traffic', async () => {
  const capture = file('flows.pcap', toPcap([1, 2, 3].map((dstPort) => udp(dstPort))));
  const [port] = await t.ports([`net_pcap0,rx_pcap=${capture},infinite_rx=1`]);
  await port.flows.isolate(true);
  const table = await port.flows.createTable(OPTIONS);
  const watched = [1, 2, 3].map((dstPort) => table.enqueueCreate(values(dstPort)));
  await table.push();
  const graph = t.graph({ rx: nodes.rx({ ports: [port], next: 'drop' }), drop: nodes.drop() });
  await graph.start();
  for (let capacity = 6; capacity < 7000; capacity *= 2) {
    await table.resize(capacity);
    for (let n = table.size + 1; n <= capacity; n++) table.enqueueCreate(values(n));
    expect((await table.push()).filter(({ error }) => error)).toEqual([]);
    const before = graph.stats().received;
    await until(() => graph.stats().received > before);
  }
  await graph.stop();
  const counts = await Promise.all(watched.map((flow) => flow.query()));
  expect([table.size, port.flows.stats().isolated]).toEqual([6144, 0]);
  expect(counts.reduce((sum, { hits }) => sum + hits, 0)).toBe(graph.stats().received);
});
