// The plain public paths, each in a process that has its workaround off.
const { useScratch } = require('../support/files');
const { envWithout, testIfKnown, without } = require('./support');

const file = useScratch();

test('acl-limits: rules match as they should across contexts, and limits end a build', async () => {
  const seen = await without('acl-limits', async ({ Eal, FlowClassifier }) => {
    const { failureOf } = require('./test/support/eal');
    const { bestRule, frameOf, randomHeader, randomRule } = require('./test/support/classifier');
    const random = require('./test/support/random').seeded('plain');
    const eal = await Eal.init();
    const classifier = new FlowClassifier({ maxBuildMemory: 16 });
    // The best rules are narrow, so that most packets get past the first contexts.
    const narrow = Array.from({ length: 40 }, (_, n) => ({ priority: 0, srcPort: n, dstPort: n }));
    const rules = [...narrow, ...Array.from({ length: 60 }, () => randomRule(random))];
    const entries = (await classifier.add(rules)).map((id, n) => [id, rules[n]]);
    const headers = Array.from({ length: 500 }, () => randomHeader(random));
    const got = new Int32Array(headers.length);
    classifier.classify(headers.map(frameOf), got);

    // They cross, so that each context's table is large.
    const many = Array.from({ length: 5000 }, (_, n) => {
      const [address, range] = [`${n % 251}.${n % 241}.${n % 239}.1`, { from: n, to: n + 5000 }];
      return [{ src: address }, { dst: address }, { srcPort: range }, { dstPort: range }][n % 4];
    });
    const codes = [(await failureOf(() => classifier.add(many))).code];
    const closing = new FlowClassifier();
    setTimeout(() => closing.close(), 20);
    codes.push((await failureOf(() => closing.add(many))).code);
    await eal.close();
    return { got: [...got], want: headers.map((header) => bestRule(entries, header)), codes };
  });
  expect(seen.got).toEqual(seen.want);
  expect(new Set(seen.want).size).toBeGreaterThan(3);
  expect(seen.codes).toEqual(['ENOMEM', 'EBADF']);
});

test('fib-group-count, rib-nodes: routes that share groups load, and outlast churn', async () => {
  const wrong = await without('fib-group-count,rib-nodes', async ({ Eal, RouteTable }) => {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const via = (n) => ({ port: eal.ports[0], mac: `02:00:00:00:00:0${n}` });
    const wrong = [];
    const expectVia = (routes, address, n) => {
      if (routes.lookup(address)?.mac !== (n && via(n).mac)) wrong.push(address);
    };

    const churned = new RouteTable();
    const prefixes = ['2001:db8::/32', '2001:db8:100::/64', '2001:db8:200::/64'];
    for (let round = 0; round < 4; round++) {
      prefixes.forEach((prefix, n) => churned.add(prefix, via(n + 1)));
      prefixes.forEach((prefix, n) => expectVia(churned, prefix.replace(/\/.*/, '1'), n + 1));
      for (const prefix of prefixes) churned.delete(prefix);
      expectVia(churned, '2001:db8:100::1', undefined);
    }

    // They need some 30 groups, and DPDK reckons 13 for each.
    const hosts = Array.from({ length: 4000 }, (_, n) => `2001:db8::${n.toString(16)}`);
    const [loaded, grown] = [new RouteTable(), new RouteTable()];
    await loaded.load(hosts.map((host, n) => ({ prefix: `${host}/128`, ...via(1 + (n % 9)) })));
    hosts.forEach((host, n) => grown.add(`${host}/128`, via(1 + (n % 9))));
    grown.add('10.0.0.0/30', via(1));
    expectVia(grown, '10.0.0.3', 1);
    for (const routes of [loaded, grown]) {
      hosts.forEach((host, n) => expectVia(routes, host, 1 + (n % 9)));
    }
    await eal.close();
    return wrong;
  });
  expect(wrong).toEqual([]);
});

test('ring-copy: elements keep their order across the wrap, in bursts and in bulk', async () => {
  const seen = await without('ring-copy', async ({ Eal, Ring }) => {
    const eal = await Eal.init();
    const seen = ['multi', 'rts'].map((mode) => {
      const ring = new Ring({ capacity: 7, elementSize: 12, producer: mode, consumer: mode });
      const [counts, out] = [new Set(), []];
      for (let first = 0; first < 210; first += 21) {
        const words = (from, length) => Uint32Array.from({ length }, (_, n) => first + from + n);
        const [two, eight] = [new Uint32Array(6), new Uint32Array(24)];
        const steps = [
          ring.enqueueBulk(words(0, 15)),
          ring.enqueueBulk(words(15, 9)),
          ring.enqueueBurst(words(15, 9)),
          ring.dequeueBulk(eight),
          ring.dequeueBulk(two),
          ring.dequeueBurst(eight),
        ];
        counts.add(`${steps.map((step) => Math.sign(step))},${steps[2]},${steps[5]}`);
        out.push(...two, ...eight.subarray(0, 15));
      }
      return { counts: [...counts], out };
    });
    await eal.close();
    return seen;
  });
  const out = Array.from({ length: 210 }, (_, n) => n);
  expect(seen).toEqual(Array(2).fill({ counts: ['1,0,1,0,1,1,2,5'], out }));
});

test('hash-buckets: conflicts is refused, and churn behind a stalled reader loses no room', async () => {
  const seen = await without('hash-buckets', async ({ Eal, Hash, Rcu, Toeplitz }) => {
    const { failureOf } = require('./test/support/eal');
    const eal = await Eal.init();
    const rcu = new Rcu();
    const reader = rcu.register();
    // A key of zeros gives every entry the same two buckets.
    const colliding = { hashFunction: new Toeplitz(Buffer.alloc(8)) };
    const table = new Hash({ capacity: 64, keySize: 4, rcu, ...colliding });
    const key = (n) => Uint32Array.of(n);
    reader.online();
    for (let n = 0; n < 16; n++) table.set(key(n), n);
    for (let n = 100; n < 300; n++) if (table.add(key(n), n) >= 0) table.delete(key(n));
    reader.offline();
    for (let n = 16; n < 64; n++) table.set(key(n), n);
    const { code, message } = await failureOf(() => table.conflicts(key(0)));
    const { size } = table;
    await eal.close();
    return { size, code, message };
  });
  expect(seen).toEqual({
    size: 64,
    code: 'ENOTSUP',
    message: expect.stringContaining('hash-buckets'),
  });
});

test('telemetry-socket: telemetry is refused, and the EAL then starts without it', async () => {
  const main = async ({ Eal }) => {
    const { failureOf } = require('./test/support/eal');
    const { code, message } = await failureOf(() => Eal.init({ telemetry: true }));
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const ports = eal.ports.length;
    await eal.close();
    return { code, message, ports };
  };
  const env = { ...envWithout('telemetry-socket'), RUNTIME_DIRECTORY: file('') };
  expect(await without('', main, undefined, { env })).toEqual({
    code: 'ENOTSUP',
    message: expect.stringContaining('telemetry-socket'),
    ports: 1,
  });
});

test.each(['poll', 'interrupt'])(
  'all: an lcore in %s mode runs a script, with its messages, promises and timers',
  async (idle) => {
    const script = file(
      'echo.js',
      `module.exports = {
        edges: ['out'],
        setup: ({ edges, post }) => ({
          packet: (packet) => ((packet.ipv4.ttl = 9), edges.out),
          message: (data) => void Promise.resolve().then(() => setTimeout(post, 5, data)),
        }),
      };`,
    );
    const main = async ({ Eal, Graph, PacketRing, nodes }, { script, idle }) => {
      const { once } = require('node:events');
      const { until } = require('./test/support/eal');
      const { ipv4 } = require('./test/support/frames');
      const eal = await Eal.init({ hugepages: false });
      const [input, output] = [0, 1].map(() => new PacketRing({ capacity: 64 }));
      const graph = new Graph({
        in: nodes.dequeue(input, { next: 'script' }),
        script: nodes.script(script, { next: 'out' }),
        out: nodes.enqueue(output),
      });
      const seen = [];
      for (const run of ['stopped', 'left running']) {
        await graph.start({ idle });
        await graph.update({ out: nodes.enqueue(output) });
        if (idle === 'interrupt') await until(() => graph.stats().lcores[0].idle.sleeps > 0);
        graph.post('script', run);
        const [{ data }] = await once(graph, 'message');
        input.send([ipv4()]);
        await until(() => output.count > 0);
        seen.push([data, output.receive()[0][22]]);
        if (run === 'stopped') await graph.stop();
      }
      console.log(JSON.stringify(seen));
      if (idle === 'poll') process.exit();
      await eal.close();
    };
    expect(await without('all', main, { script, idle })).toEqual([
      ['stopped', 9],
      ['left running', 9],
    ]);
  },
);

describe('v8-flags', () => {
  // The tag is derived from V8's flags, among other things.
  async function changesFlags({ Eal, Graph, PacketRing, nodes }, script) {
    const { cachedDataVersionTag } = require('node:v8');
    const before = cachedDataVersionTag();
    const eal = await Eal.init();
    await new Graph({
      in: nodes.dequeue(new PacketRing({ capacity: 8 }), { next: 'script' }),
      script: nodes.script(script, { next: 'end' }),
      end: nodes.drop(),
    }).start();
    await eal.close();
    return { changed: cachedDataVersionTag() !== before };
  }
  const script = () =>
    file('pass.js', "module.exports = { edges: ['out'], setup: ({ edges }) => () => edges.out };");

  testIfKnown('v8-flags', 'a script changes them', async () => {
    expect(await without('', changesFlags, script())).toEqual({ changed: true });
  });

  test('with the workaround off, they stay untouched', async () => {
    expect(await without('v8-flags', changesFlags, script())).toEqual({ changed: false });
  });
});

test('socket-descriptor: a client that reads gets all, and one that stalls is dropped', async () => {
  const main = async (_, path) => {
    const { once } = require('node:events');
    const net = require('node:net');
    const { Peer } = require('./dist/inspect/attach/peer');
    const server = net.createServer().listen(path);
    const bytes = require('node:crypto').randomBytes(1 << 22);
    async function connect() {
      const client = net.connect(path).pause();
      return [client, new Peer((await once(server, 'connection'))[0])];
    }

    const [reader, patient] = await connect();
    const [chunks] = await Promise.all([
      reader.toArray(),
      patient.send(bytes).then(() => patient.close()),
    ]);
    require('./dist/support/waits').waits.answer = 50;
    const [staller, hasty] = await connect();
    const code = await hasty.send(bytes).catch((error) => error.code);
    staller.destroy();
    server.close();
    return { whole: bytes.equals(Buffer.concat(chunks)), code };
  };
  expect(await without('socket-descriptor', main, file('peer'))).toEqual({
    whole: true,
    code: 'EPIPE',
  });
});
