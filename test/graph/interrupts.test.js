// Interrupt mode, on the sources that need no kernel interface.
const { setTimeout: sleep } = require('node:timers/promises');
const fs = require('node:fs');
const { Loop, PacketRing, Rcu, nodes } = require('node-dpdk');
const { expectMisuse, until, useEal } = require('../support/eal');
const { ip, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { file, listen, save, simple } = useScripts(t);

const interrupt = (count = 1) => ({
  idle: 'interrupt',
  cpus: Array.from({ length: count }, (_, n) => t.eal.lcores.at(-1 - (n % t.eal.lcores.length)).id),
});
const idleOf = (graph) => graph.stats().lcores.map((lcore) => lcore.idle);
const asleep = (graph) => until(() => idleOf(graph).every((idle) => idle.asleep));
const newRing = () => t.track(new PacketRing({ capacity: 1024 }));
const sink = (ring) => t.graph({ in: nodes.dequeue(ring, { next: 'end' }), end: nodes.drop() });

describe('a sleeping lcore', () => {
  beforeEach(() => t.init());

  test('does not walk, and wakes for a packet', async () => {
    const ring = newRing();
    const graph = sink(ring);
    await graph.start(interrupt());
    await asleep(graph);
    const walks = () => graph.stats().nodes.in.calls;
    const before = walks();
    await sleep(200);
    // V8 may wake the thread for a task of its own. Back-off would have walked over 100 times.
    expect(walks() - before).toBeLessThan(20);

    ring.send(numbered(3));
    await until(() => graph.stats().received === 3);
    await asleep(graph);
    expect(idleOf(graph)).toEqual([
      { mode: 'interrupt', reason: undefined, asleep: true, sleeps: expect.any(Number) },
    ]);
    await graph.stop();
    expect(idleOf(graph)[0].asleep).toBe(false);
    expect(idleOf(graph)[0].sleeps).toBeGreaterThan(1);
  });

  test('misses no packet that comes just as it falls asleep', async () => {
    const [there, back] = [newRing(), newRing()];
    const graph = t.graph({ in: nodes.dequeue(there, { next: 'out' }), out: nodes.enqueue(back) });
    await graph.start(interrupt());
    const frames = numbered(1);
    const sleeps = () => idleOf(graph)[0].sleeps;
    // The pause follows the moment at which the lcore stops polling, about 100 µs after a packet.
    let [pause, before, lost] = [0.1, sleeps(), 0];
    const end = performance.now() + 3000;
    for (let round = 1; performance.now() < end && !lost; round++) {
      there.send(frames);
      const limit = performance.now() + 5000;
      while (back.receive().length === 0 && !lost) if (performance.now() > limit) lost = round;
      if (round % 50 === 0) {
        const slept = sleeps() - before;
        before += slept;
        pause = Math.min(Math.max(pause + (slept > 25 ? -0.001 : 0.001), 0.05), 0.11);
      }
      for (const due = performance.now() + pause + Math.random() * 0.004; performance.now() < due;);
    }
    expect(lost).toBe(0);
    expect(sleeps()).toBeGreaterThan(0);
  });

  test('holds up no grace period, not even of an Rcu made meanwhile', async () => {
    const older = t.track(new Rcu());
    const graph = sink(newRing());
    await graph.start(interrupt());
    await asleep(graph);
    for (const rcu of [older, t.track(new Rcu())]) {
      expect(rcu.readers).toMatchObject([{ online: false }]);
      await rcu.synchronize({ timeout: 2000 });
    }
  });

  test("holds up none of the library's own, which a flow rule waits for", async () => {
    const [port] = await t.eal.addDevice('net_ring0');
    await port.start({ rxQueues: 2 });
    const graph = sink(newRing());
    await graph.start(interrupt());
    await asleep(graph);
    await port.flows.create('ingress pattern eth / end actions queue index 1 / end');
    port.send(numbered(1));
    expect(port.receive({ queue: 1 })).toHaveLength(1);
  });

  test('takes messages and runs timers as an online reader, and is not taken for stalled', async () => {
    const rcu = t.track(new Rcu());
    const setup = ({ edges, post, options }) => {
      const online = () => options.rcu.readers[0].online;
      return {
        packet: () => (void Promise.resolve().then(() => post('promise')), edges.out),
        message(delay) {
          post(['message', online()]);
          setTimeout(() => post(['timer', online()]), delay);
        },
      };
    };
    const ring = newRing();
    const graph = t.graph({
      in: nodes.dequeue(ring, { next: 'script' }),
      script: nodes.script(simple(setup), { next: 'end', options: { rcu } }),
      end: nodes.drop(),
    });
    const { faults, messages } = listen(graph);
    await graph.start({ ...interrupt(), stallTimeout: 300 });
    await asleep(graph);
    graph.post('script', 700);
    await until(() => messages.length === 2);
    ring.send(numbered(1));
    await until(() => messages.length === 3);
    expect(messages).toEqual([['message', true], ['timer', true], 'promise']);
    expect(faults).toEqual([]);
  });

  test('is still watched once it wakes', async () => {
    const ring = newRing();
    const setup = () => () => {
      for (;;);
    };
    const graph = t.graph({
      in: nodes.dequeue(ring, { next: 'script' }),
      script: nodes.script(simple(setup), { next: 'end' }),
      end: nodes.drop(),
    });
    const { faults } = listen(graph);
    await graph.start({ ...interrupt(), stallTimeout: 200 });
    await asleep(graph);
    ring.send(numbered(1));
    await until(() => faults.length > 0);
    expect(faults).toMatchObject([{ kind: 'stalled', node: 'script' }]);
  });

  test('follows updates and restarts, and leaks no descriptor', async () => {
    const rings = [newRing(), newRing()];
    const graph = sink(rings[0]);
    const open = [];
    for (let run = 0; run < 3; run++) {
      await graph.start(interrupt(2));
      for (const [round, ring] of [...rings, ...rings].entries()) {
        await asleep(graph);
        await graph.update({ in: nodes.dequeue(ring, { lcores: [round % 2], next: 'end' }) });
        await asleep(graph);
        ring.send(numbered(1));
        await until(() => graph.stats().received === round + 1);
      }
      await graph.stop();
      open.push(fs.readdirSync('/proc/self/fd').length);
    }
    expect(open[2]).toBeLessThanOrEqual(open[0]);
  });

  test('is woken by an RSS node on another lcore', async () => {
    const ring = newRing();
    const graph = t.graph({
      in: nodes.dequeue(ring, { lcores: [0], next: 'spread' }),
      spread: nodes.rss({ lcores: [1], next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start(interrupt(2));
    for (let sent = 1; sent <= 20; sent++) {
      await asleep(graph);
      ring.send([ip({ dst: `198.18.0.${sent}` })]);
      await until(() => graph.stats().lcores[1].dropped.end === sent);
    }
  });
});

// As on a NIC, these raise an interrupt only for a packet that comes while it is enabled.
describe.each([
  ['net_vhost', 0],
  ['net_virtio_user', 1],
])('on %s', (driver, side) => {
  let port, peer;
  beforeEach(async () => {
    const socket = file(`${driver}.sock`);
    const eal = await t.init();
    for (const devargs of [`net_vhost0,iface=${socket}`, `net_virtio_user0,path=${socket}`]) {
      const [added] = await eal.addDevice(devargs);
      await t.track(added).start({ rxInterrupts: true });
    }
    await until(() => eal.ports.every((each) => each.link().up));
    [port, peer] = [eal.port(side), eal.port(1 - side)];
  });

  test('a queue takes its interrupt along to another lcore, and to the next run', async () => {
    expect(port.config.rxInterrupts).toBe(true);
    const graph = t.graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.drop() });
    for (let run = 0; run < 2; run++) {
      await graph.start(interrupt(2));
      for (let sent = 1; sent <= 4; sent++) {
        const queues = [{ port, queue: 0, lcore: sent % 2 }];
        await graph.update({ rx: nodes.rx({ queues, next: 'end' }) });
        await asleep(graph);
        peer.send(numbered(1));
        await until(() => graph.stats().received === sent, 5000);
      }
      await graph.stop();
    }
  });

  test('a packet that comes after the last poll, before the interrupt is enabled, is found', async () => {
    // The second empty turn is the last, as it outlasts the time for which an lcore polls.
    const module = save(() => ({
      setup({ rx, options: { asked } }) {
        let empty = 2;
        return () => {
          empty = rx[0].rxBurst().length > 0 ? 0 : empty + 1;
          if (empty !== 2) return;
          Atomics.store(asked, 0, 1);
          Atomics.wait(asked, 0, 1, 100);
          for (const due = performance.now() + 0.1; performance.now() < due;);
        };
      },
    }));
    const asked = new Int32Array(new SharedArrayBuffer(4));
    const loop = t.track(new Loop(module, { ports: [port], options: { asked } }));
    await loop.start(interrupt());
    let sent = 0;
    for (const limit = performance.now() + 10_000; sent < 50 && performance.now() < limit;) {
      if (sent > 0 && Atomics.load(asked, 0) === 0) continue;
      sent += peer.send(numbered(1));
      if (sent > 1) Atomics.store(asked, 0, 0);
      Atomics.notify(asked, 0);
    }
    expect(sent).toBe(50);
  });
});

test.each(['process.exit()', 'worker.terminate()'])('%s ends a sleeping lcore', async (how) => {
  const main = async (dpdk, how) => {
    const body = async ({ Eal, Graph, PacketRing, nodes }, end) => {
      await Eal.init();
      const ring = new PacketRing({ capacity: 8 });
      const graph = new Graph({ in: nodes.dequeue(ring, { next: 'end' }), end: nodes.drop() });
      await graph.start({ idle: 'interrupt' });
      while (!graph.stats().lcores[0].idle.asleep) await new Promise((go) => setTimeout(go, 5));
      console.log('"asleep"');
      setTimeout(end, 50);
    };
    if (how === 'process.exit()') return body(dpdk, () => process.exit());
    const { Worker } = require('node:worker_threads');
    const tell = "() => require('node:worker_threads').parentPort.postMessage(0)";
    const worker = new Worker(`(${body})(require('node-dpdk'), ${tell})`, { eval: true });
    worker.on('message', () => worker.terminate());
  };
  expect(await inProcess(main, how, { timeout: 15_000 })).toBe('asleep');
});

describe('back-off takes over', () => {
  test('where the driver has no interrupts, and the port starts all the same', async () => {
    const [port] = await t.ports(['net_ring0'], { rxInterrupts: true });
    expect(port.config.rxInterrupts).toBe(false);
    const graph = t.graph({ rx: nodes.rx({ ports: [port], next: 'end' }), end: nodes.drop() });
    await graph.start(interrupt(2));
    const reason = 'port 0 (net_ring0) has no Rx interrupts in net_ring';
    expect(idleOf(graph)).toMatchObject([
      { mode: 'backoff', reason, sleeps: 0 },
      { mode: 'interrupt', reason: undefined },
    ]);
    await sleep(20);
    port.send(numbered(2));
    await until(() => graph.stats().received === 2);
  });

  test('for as long as a generator has packets left', async () => {
    await t.init();
    const packets = [{ src: '192.0.2.1', dst: '192.0.2.2' }];
    const graph = t.graph({
      traffic: nodes.generator({ packets, count: 4, rate: 10, next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start(interrupt());
    expect(idleOf(graph)[0].reason).toBe('graph node "traffic" needs polling');
    await asleep(graph);
    expect(graph.stats().received).toBe(4);
    expect(idleOf(graph)[0].mode).toBe('interrupt');
  });

  test('for a source script, and a loop without queues', async () => {
    await t.init();
    const source = nodes.script(
      simple(() => ({ poll() {} })),
      { source: true, next: 'end' },
    );
    const loop = new Loop(
      save(() => ({ setup: () => () => {} })),
      {},
    );
    for (const each of [t.graph({ source, end: nodes.drop() }), t.track(loop)]) {
      await each.start(interrupt());
      await sleep(20);
      expect(idleOf(each)).toMatchObject([{ mode: 'backoff', sleeps: 0 }]);
      expect(idleOf(each)[0].reason).toMatch(/graph node "(source|loop)" needs polling/);
    }
  });
});

test('the other modes are reported as asked for, and wrong options are refused', async () => {
  const [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
  const graph = sink(newRing());
  for (const mode of ['poll', 'backoff']) {
    await graph.start({ idle: mode });
    await graph.stop();
    expect(idleOf(graph)).toEqual([{ mode, reason: undefined, sleeps: 0, asleep: false }]);
  }
  await expectMisuse(() => graph.start({ idle: 'interrupts' }), /idle must be one of.*'interrupt'/);
  await expectMisuse(() => port.start({ rxInterrupts: 1 }), /rxInterrupts must be a boolean/);
});
