const { setTimeout: sleep } = require('node:timers/promises');
const { nodes } = require('node-dpdk');
const { totalDropped, until, useEal } = require('../../support/eal');
const { hex, ipv4, numbered } = require('../../support/frames');
const { program, run } = require('../../support/process');
const { sampled } = require('../../support/scale');
const { useScripts } = require('../../support/scripts');

const t = useEal();
const { simple, listen, through } = useScripts(t);

test('a handler that throws costs that packet only, and is reported with its stack', async () => {
  const frames = numbered(100);
  const { out, stats, faults } = await through(
    ({ edges }) =>
      function picky(packet) {
        if (packet.getUint32(14) % 10 === 3) throw new RangeError('not three');
        return edges.out;
      },
    frames,
  );
  expect(hex(out)).toEqual(hex(frames.filter((_, n) => n % 10 !== 3)));
  expect(stats.nodes.script.dropped).toEqual({ scriptError: 10 });
  expect(faults).toMatchObject([
    { kind: 'threw', node: 'script', lcore: 0, count: 1 },
    { count: 9 },
  ]);
  expect(faults[0].error).toMatchObject({
    name: 'RangeError',
    stack: expect.stringMatching(/not three\n +at .*picky .*script\d+.js/),
  });
});

test('whatever is thrown or returned, the next packet is handled', async () => {
  const { out, stats, faults } = await through(({ edges }) => {
    const deep = () => deep() + 1;
    const hostile = new Proxy({}, { get: deep, getPrototypeOf: deep });
    const wrong = [
      undefined,
      null,
      0,
      1,
      -1,
      NaN,
      'out',
      `${edges.out}`,
      edges.out + 1,
      edges.out + 0.5,
      1n,
      hostile,
    ];
    const thrown = [undefined, 'text', hostile, Symbol('s')];
    const late = async (packet) => (await null, packet.length);
    const acts = [
      ...thrown.map((value) => () => {
        throw value;
      }),
      deep,
      ...wrong.map((value) => () => value),
      late,
    ];
    return (packet) => (acts[packet.getUint32(14)] ?? (() => edges.out))(packet);
  }, numbered(20));
  expect([out.length, stats.dropped]).toEqual([2, { scriptError: 5, badEdge: 13 }]);
  expect(faults.reduce((sum, fault) => sum + fault.count, 0)).toBe(18);
});

test('in a burst, a throw or an omission costs only the packets without an edge', async () => {
  const { out, stats, faults } = await through(
    ({ edges }) => ({
      burst(burst) {
        for (let i = 0; i < 5; i++) burst.at(i).send(edges.out);
        if (burst.length === 32) burst.at(32);
      },
    }),
    numbered(40),
  );
  expect([out.length, stats.dropped]).toEqual([10, { scriptError: 27, badEdge: 3 }]);
  expect(faults[0].error.message).toMatch(/index must be an integer from 0 to 31, got 32/);
});

test('a cursor, header, copy or burst that is kept reaches nothing afterwards', async () => {
  const { messages } = await through(
    ({ edges, post, field }) => {
      const mark = field('test_mark', 1);
      let kept;
      return {
        burst(burst) {
          const packet = burst.at(0);
          kept = { burst, packet, copy: packet.copy(), ipv4: packet.ipv4 };
          burst.sendAll(edges.out);
        },
        teardown() {
          const { burst, packet, copy, ipv4 } = kept;
          const uses = [
            () => burst.at(0),
            () => burst.sendAll(edges.out),
            () => ipv4.ttl,
            () => (ipv4.ttl = 1),
          ];
          uses.push(
            () => ipv4.updateChecksum(),
            () => mark.set(packet, 1),
          );
          for (const cursor of [packet, copy]) {
            for (const name of [
              'length',
              'eth',
              'udp',
              'ipv6',
              'payload',
              'headroom',
              'outputPort',
              'rssHash',
            ]) {
              uses.push(() => cursor[name]);
            }
            for (const name of ['getUint8', 'toBuffer', 'append', 'trim', 'copy'])
              uses.push(() => cursor[name](0));
            uses.push(
              () => cursor.send(edges.out),
              () => cursor.write(Buffer.alloc(1)),
            );
          }
          for (const use of uses) {
            try {
              use();
              post(`allowed: ${use}`);
            } catch (error) {
              post(/packet is gone|only while/.test(error.message) || error.message);
            }
          }
        },
      };
    },
    [ipv4()],
  );
  expect(messages).toEqual(Array(36).fill(true));
});

test('a kept header shows the current packet or throws, and never an earlier one', async () => {
  const { messages } = await through(
    ({ edges, post }) => {
      let kept;
      return (packet) => {
        kept ??= packet.ipv4;
        for (const read of [
          () => kept.id,
          () => packet.getUint16(packet.length - 1),
          () => packet.getUint8(-1),
        ]) {
          try {
            post(read());
          } catch (error) {
            post(error.message);
          }
        }
        return edges.out;
      };
    },
    [ipv4({ id: 7 }), ipv4({ id: 8 }), Buffer.alloc(60)],
  );
  const outside = [
    expect.stringMatching(/2 bytes at offset 59 are past the packet's end, at 60/),
    expect.stringMatching(/offset must be/),
  ];
  expect(messages).toEqual([
    7,
    ...outside,
    8,
    ...outside,
    expect.stringMatching(/not part of the current packet/),
    ...outside,
  ]);
});

describe('a lost lcore', () => {
  /** Forwards on two lcores until lcore 1 is told to misbehave. */
  async function sabotage(misbehave, options) {
    const [port] = await t.ports(['net_null0'], { rxQueues: 2 });
    const routes = t.routes();
    await routes.load([{ prefix: '::/0', port, mac: port.mac }]);
    const saboteur = simple(`({ edges, post }) => {
      let armed = false;
      return {
        message: () => (armed = true),
        packet() {
          if (armed) (armed = false), post('now'), (${misbehave})();
          return edges.out;
        },
      };
    }`);
    const graph = t.graph({
      rx: nodes.rx({ ports: [port], next: 'script' }),
      script: nodes.script(saboteur, { next: 'tx' }),
      tx: nodes.tx(),
    });
    const events = listen(graph);
    await graph.start({ cpus: [t.eal.lcores[0].cpus, t.eal.lcores.at(-1).cpus], ...options });
    graph.post('script', null, { lcore: 1 });
    await until(() => events.messages.length > 0);
    return { graph, port, routes, ...events };
  }

  const spin = () => {
    for (;;);
  };

  test.each(
    sampled([
      ['loops for ever', spin, 'stalled', 'script', /no progress for 1000 ms/],
      [
        'waits for ever',
        () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
        'stalled',
        'script',
        /no progress/,
      ],
      ['loops in a timer', `() => setTimeout(${spin})`, 'stalled', undefined, /no progress/],
      ['exits', () => process.exit(9), 'died', undefined, /exit code 9/],
      [
        'leaves an exception uncaught',
        () => setTimeout(() => null.stray),
        'died',
        undefined,
        /stray/,
      ],
    ]),
  )(
    'that %s is reported, and gives back its queues and packets',
    async (_, misbehave, kind, node, message) => {
      const { graph, port, routes, faults } = await sabotage(misbehave, { stallTimeout: 1000 });
      // Retires a table while the lcore may be stuck inside a walk.
      await routes.load([], { replace: true });
      await until(() => faults.length > 0);
      expect(faults).toMatchObject([
        { kind, node, lcore: 1, error: { message: expect.stringMatching(message) } },
      ]);
      const stats = graph.stats();
      expect([graph.running, stats.forwarded + totalDropped(stats)]).toEqual([
        false,
        stats.received,
      ]);
      expect([port.receive({ queue: 1, max: 1 }).length, port.config.pool.inUse]).toEqual([1, 0]);

      await graph.start();
      await until(() => graph.stats().forwarded > 0);
    },
  );

  test('does not keep stop() from returning', async () => {
    const { graph, faults } = await sabotage(spin, { stallTimeout: 500 });
    await graph.stop();
    expect(graph.stats().dropped.lcoreFailed).toBeGreaterThan(0);
    await until(() => faults.length > 0);
  });

  test('makes a pending update fail', async () => {
    const { graph } = await sabotage(spin, { stallTimeout: 300 });
    await expect(graph.update({ tx: nodes.drop() })).rejects.toMatchObject({ code: 'ECANCELED' });
    await until(() => !graph.running);
  });
});

test('a slow handler that makes progress is left alone', async () => {
  await t.init();
  const slow = simple(({ edges }) => () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
    return edges.out;
  });
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1), burst: 1, next: 'slow' }),
    slow: nodes.script(slow, { next: 'end' }),
    end: nodes.drop(),
  });
  const { faults } = listen(graph);
  await graph.start({ stallTimeout: 1000 });
  await sleep(2500);
  expect([graph.running, faults]).toEqual([true, []]);
});

test.each([
  [
    'with no listener a fault is a warning',
    '() => () => null.oops',
    0,
    /DpdkFault: node 'script' on lcore 0: threw\n.*oops/,
  ],
  ['process.exit() gets past a handler that loops', '() => () => { for (;;); }', 0, /^$/],
])('%s', async (_, setup, code, stderr) => {
  const main = async ({ Eal, Graph, nodes }, script) => {
    await Eal.init();
    const make = nodes.generator({ packets: [Buffer.alloc(60)], next: 'script' });
    await new Graph({
      make,
      script: nodes.script(script, { next: 'end' }),
      end: nodes.drop(),
    }).start({ stallTimeout: 60_000 });
    setTimeout(() => process.exit(), 500);
  };
  const end = await run(program(main, simple(setup)), { timeout: 20_000 });
  expect(end).toMatchObject({ code, signal: null, stderr: expect.stringMatching(stderr) });
});
