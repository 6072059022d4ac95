const { Graph, Mempool, Packet, PacketRing, RouteTable, nodes } = require('node-dpdk');
const testing = require('node-dpdk/testing');
const { expectDpdkError, expectMisuse, until } = require('../support/eal');
const { numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');

const { arp, linkedPorts, readPcap, runGraph, runNode, tcp, testEal, toPcap, udp } = testing;
const { save, simple } = useScripts();
const script = (setup, more) => nodes.script(simple(setup), { next: 'out', ...more });
const byProtocol = () => nodes.switch({ next: { udp: 'udp', tcp: 'tcp' } });
const same = (a, b) => a.length === b.length && a.every((frame, n) => frame.equals(b[n]));

let eal;
beforeEach(async () => (eal = await testEal()));
afterEach(() => eal.close());

describe('runNode', () => {
  test('gives what left a native node by each edge, and leaves nothing behind', async () => {
    const [captured] = readPcap(toPcap([udp({ srcPort: 2 })]));
    const result = await runNode(byProtocol(), [udp(), arp(), captured, Packet.from(udp())]);
    expect(result).toEqual({
      out: { udp: [udp(), udp({ srcPort: 2 }), udp()], tcp: [] },
      dropped: { unmatched: 1 },
      counters: {},
      faults: [],
      messages: [],
    });
    expect([eal.ports, eal.pools]).toEqual([[], []]);
  });

  test("gives a script's counters, faults and messages, whatever its edges are called", async () => {
    const module = save(() => ({
      edges: ['even', 'odd'],
      counters: ['bytes'],
      setup: ({ edges, counters, post }) => ({
        packet(packet) {
          const n = packet.getUint32(14);
          if (n === 2) throw new Error('not two');
          counters.bytes.add(packet.length);
          post(n);
          return n % 2 ? edges.odd : edges.even;
        },
        teardown: () => post('end'),
      }),
    }));
    const [a, b, , d] = numbered(4);
    const node = nodes.script(module, { next: { even: 'script', odd: 'input' } });
    expect(await runNode(node, numbered(4))).toMatchObject({
      out: { script: [a], input: [b, d] },
      dropped: { scriptError: 1 },
      counters: { bytes: 180 },
      faults: [{ kind: 'threw', count: 1, error: { message: 'not two' } }],
      messages: [0, 1, 3, 'end'].map((data) => ({ data })),
    });
  });

  test('takes more packets than any ring or pool holds, in order and in full bursts', async () => {
    const frames = numbered(20_010);
    const node = script(({ edges, post }) => ({
      burst: (burst) => (post(burst.length), burst.sendAll(edges.out)),
    }));
    const { out, messages } = await runNode(node, frames.values());
    expect(same(out.out, frames)).toBe(true);
    expect(messages.map(({ data }) => data)).toEqual([...Array(625).fill(32), 10]);
  });

  test('loses nothing of a node that multiplies packets', async () => {
    const node = script(({ edges }) => (packet) => {
      for (let n = 1; n < 50; n++) packet.copy().send(edges.out);
      return edges.out;
    });
    expect((await runNode(node, numbered(600))).out.out).toHaveLength(30_000);
  });

  test('takes runts and giants, and waits for the mbufs of a small pool', async () => {
    const [port] = await linkedPorts({ pool: new Mempool({ capacity: 64 }) });
    const frames = [Buffer.of(1), ...numbered(3, 65407), ...numbered(200)];
    const { out } = await runNode(nodes.switch({ next: { default: 'all' } }), frames, { port });
    expect(same(out.all, frames)).toBe(true);
  });

  test("packets come through the port's flow rules", async () => {
    const [port] = await linkedPorts();
    await port.flows.create('ingress pattern tcp / end actions drop / end');
    await port.flows.create('ingress pattern udp / end actions mark id 7 / end');
    const node = script('({ edges, post }) => (packet) => (post(packet.mark), edges.out)');
    const { out, messages } = await runNode(node, [...Array(1000).fill(tcp()), udp()], { port });
    expect([out.out, messages.map(({ data }) => data)]).toEqual([[udp()], [7]]);
  });

  test('a slow generator runs to its count, and runs that overlap do not mix', async () => {
    const slow = nodes.generator({ packets: [tcp()], count: 5, rate: 20, next: 'made' });
    const results = await Promise.all([runNode(slow), runNode(byProtocol(), [udp()])]);
    expect(results.map(({ out }) => out)).toEqual([
      { made: Array(5).fill(tcp()) },
      { udp: [udp()], tcp: [] },
    ]);
  });

  test.each([
    ['ETIMEDOUT', /stalled in node 'script'.*500 ms/, '() => () => { for (;;); }'],
    ['ECANCELED', /lcore died.*exit code 3/, '() => () => process.exit(3)'],
  ])('a lost lcore is %s, and leaves no packet', async (code, message, setup) => {
    const [port] = await linkedPorts();
    const run = () => runNode(script(setup), numbered(100), { port, timeout: 500 });
    await expectDpdkError(run, code, message);
    expect(port.receive()).toEqual([]);
  });

  test('a source without an end is named', async () => {
    const endless = script('({ edges, allocate }) => () => allocate(60).send(edges.out)', {
      source: true,
    });
    const run = () => runNode(endless, [], { timeout: 1000 });
    await expectDpdkError(
      run,
      'ETIMEDOUT',
      /rest within (1000 ms|\d+ packets): node 'script' still has packets/,
    );
  });

  test('refuses wrong arguments', async () => {
    const [port] = await eal.addDevice('net_null0');
    const generator = (count) => nodes.generator({ packets: [udp()], count, next: 'out' });
    for (const [args, message] of [
      [['file.js', []], /node must be made by a function of `nodes`/],
      [[byProtocol(), udp()], /packets must be an array/],
      [[byProtocol(), [udp(), Buffer.alloc(0)]], /length of packets\[1\] must be .* 1 to 65407/],
      [[byProtocol(), [], { port }], /port must come from linkedPorts\(\), got port 0/],
      [[byProtocol(), [], { timeout: 0 }], /timeout must be/],
      [[byProtocol(), [], { burst: 1 }], /unknown key 'burst'/],
      [[generator()], /would never end; give it a count/],
      [[generator(1), [udp()]], /no rx node/],
    ]) {
      await expectMisuse(() => runNode(...args), message);
    }
    await expectDpdkError(() => runNode(nodes.script('no.js', { next: 'x' })), 'ENOENT', /no.js/);
    expect(eal.ports).toEqual([port]);
    await eal.close();
    await expectDpdkError(() => runNode(byProtocol()), 'EBADF', /no Eal is open/);
  });
});

describe('runGraph', () => {
  test('gives what each port sent and each end got, in the order of arrival', async () => {
    const [[lan], [wan]] = [await linkedPorts(), await linkedPorts()];
    const routes = new RouteTable();
    routes.add('10.0.0.0/8', { port: lan, mac: '02:00:00:00:00:0a' });
    routes.add('192.0.2.0/24', { port: wan, mac: '02:00:00:00:00:0b' });
    const inward = { dst: '10.0.0.1' };
    const { out, sent, dropped, ...rest } = await runGraph(
      {
        rx: nodes.rx({ ports: [lan, wan], next: 'sort' }),
        sort: nodes.switch({ next: { udp: 'route', default: 'other' } }),
        route: nodes.route(routes, { next: 'tx' }),
        tx: nodes.tx(),
        other: nodes.drop({ reason: 'notUdp' }),
      },
      [{ port: wan, data: udp(inward) }, udp(), tcp(), udp({ ttl: 1 })],
    );
    const toLan = udp({ ...inward, ttl: 63, srcMac: lan.mac, dstMac: '02:00:00:00:00:0a' });
    const toWan = udp({ ttl: 63, srcMac: wan.mac, dstMac: '02:00:00:00:00:0b' });
    expect(out).toEqual({ tx: [toLan, toWan], other: [tcp()] });
    expect([sent.get(lan), sent.get(wan)]).toEqual([[toLan], [toWan]]);
    expect(dropped).toEqual({ notUdp: 1, ttlExpired: 1 });
    expect(Object.keys(rest.nodes)).toEqual(['rx', 'sort', 'route', 'tx', 'other']);
    expect([lan, wan].map((port) => port.stats().rxPackets)).toEqual([3, 1]);
  });

  test('bursts are whole at any size, and a port sends more than its link holds', async () => {
    const [port] = await linkedPorts();
    const frames = numbered(10_000);
    const { sent, messages, dropped } = await runGraph(
      {
        rx: nodes.rx({ ports: [port], burst: 256, next: 'count' }),
        count: script(
          '({ edges, post }) => ({ burst: (b) => (post(b.length), b.sendAll(edges.out)) })',
        ),
        out: nodes.tx(),
      },
      frames,
    );
    expect([same(sent.get(port), frames), dropped]).toEqual([true, {}]);
    expect(messages.map(({ data }) => data)).toEqual([...Array(39).fill(256), 16]);
  });

  test('waits for packets on their way between lcores', async () => {
    const [port] = await linkedPorts();
    const ring = new PacketRing({ capacity: 1024 });
    const frames = numbered(2000);
    const { out } = await runGraph(
      {
        rx: nodes.rx({ ports: [port], next: 'put' }),
        put: nodes.enqueue(ring),
        take: nodes.dequeue(ring, { lcores: [1], burst: 1, next: 'end' }),
        end: nodes.drop(),
      },
      frames,
      { cpus: [eal.lcores[0].cpus, eal.lcores.at(-1).cpus] },
    );
    expect(same(out.end, frames)).toBe(true);
  });

  test('leaves other links and graphs their frames', async () => {
    const [[port, far], [a, b]] = [await linkedPorts(), await linkedPorts()];
    a.send([tcp()]);
    const other = new Graph({ rx: nodes.rx({ ports: [far], next: 'end' }), end: nodes.drop() });
    await other.start();
    const make = nodes.generator({ packets: [udp()], count: 3, next: 'tx' });
    const { sent } = await runGraph({ make, tx: nodes.tx({ port }) });
    await until(() => other.stats().received === 3);
    expect([sent.get(port), b.receive()]).toEqual([[], [tcp()]]);
  });

  test('refuses what a Graph refuses, and a port that it does not poll', async () => {
    const [port, far] = await linkedPorts();
    const rx = nodes.rx({ ports: [port], next: 'end' });
    await expectMisuse(() => runGraph({ rx }), /unknown node 'end'/);
    const packets = [udp(), { port: far, data: udp() }];
    await expectMisuse(() => runGraph({ rx, end: nodes.drop() }, packets), /no rx node .*port 1/);
    expect(port.stats().rxPackets).toBe(0);
  });
});
