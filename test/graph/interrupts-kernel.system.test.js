// Interrupt mode on net_tap. Each program runs in a namespace of its own, where a net_af_packet port
// on the tap's interface plays the wire.
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { useScratch } = require('../support/files');
const { onTap } = require('../support/tap');

describeAsRoot('an lcore that sleeps on net_tap', () => {
  const run = onTap(useNamespaces());
  const file = useScratch();

  test('wakes for each packet, through updates and restarts, and leaks no descriptor', async () => {
    const result = await run(async ({ tap, wire, sink, frame, asleep, until, cpus, nodes }) => {
      const open = [];
      const graph = sink({ ports: [tap] });
      for (let run = 0; run < 3; run++) {
        await graph.start({ idle: 'interrupt', cpus });
        for (let sent = 1; sent <= 4; sent++) {
          const queues = [{ port: tap, queue: 0, lcore: sent % 2 }];
          await graph.update({ rx: nodes.rx({ queues, next: 'end' }) });
          await asleep(graph);
          wire.send([frame]);
          await until(() => graph.stats().received === sent);
        }
        await graph.stop();
        for (const port of [wire, tap]) await port.stop();
        for (const port of [tap, wire]) await port.start();
        await until(() => tap.link().up);
        open.push(require('node:fs').readdirSync('/proc/self/fd').length);
      }
      const { lcores } = graph.stats();
      return {
        on: [tap.config.rxInterrupts, wire.config.rxInterrupts],
        lcores: lcores.map(({ received, idle }) => [received, idle.mode]),
        leaked: open[2] - open[0],
      };
    });
    expect(result).toEqual({
      on: [true, false],
      lcores: Array(2).fill([2, 'interrupt']),
      leaked: 0,
    });
  });

  test("does not depend on the driver's signal", async () => {
    const received = await run(async ({ tap, wire, sink, frame, asleep, until }) => {
      const graph = sink({ ports: [tap] });
      await graph.start({ idle: 'interrupt' });
      for (let sent = 1; sent <= 5; sent++) {
        await asleep(graph);
        wire.send([frame]);
        await until(() => graph.stats().received === sent);
        // The driver relies on signals once it has had one, and now no more can be queued.
        require('node:child_process').execSync(`prlimit --pid ${process.pid} --sigpending=0`);
      }
      return graph.stats().received;
    });
    expect(received).toBe(5);
  });

  test('misses no packet that comes just as it falls asleep', async () => {
    const result = await run(async ({ tap, wire, frame, Graph, PacketRing, nodes }) => {
      const back = new PacketRing({ capacity: 64 });
      const graph = new Graph({
        rx: nodes.rx({ ports: [tap], next: 'out' }),
        out: nodes.enqueue(back),
      });
      await graph.start({ idle: 'interrupt' });
      let lost = false;
      for (const end = performance.now() + 1500; performance.now() < end && !lost;) {
        wire.send([frame]);
        const limit = performance.now() + 5000;
        while (back.receive().length === 0 && !lost) lost = performance.now() > limit;
        for (const due = performance.now() + 0.07 + Math.random() / 20; performance.now() < due;);
      }
      return { lost, slept: graph.stats().lcores[0].idle.sleeps > 0 };
    });
    expect(result).toEqual({ lost: false, slept: true });
  });

  test('says why it backs off', async () => {
    const reasons = await run(async ({ tap, wire, sink }) => {
      await tap.stop();
      await tap.start({});
      const reasons = [];
      for (const port of [tap, wire]) {
        const graph = sink({ ports: [port] });
        await graph.start({ idle: 'interrupt' });
        reasons.push(graph.stats().lcores[0].idle.reason);
      }
      return reasons;
    });
    expect(reasons).toEqual([
      'port 0 (net_tap0) was started without rxInterrupts',
      'port 1 (net_af_packet0) has no Rx interrupts in net_af_packet',
    ]);
  });

  test('gets what flow rules steer to its queue, from a queue that has a graph or none', async () => {
    const result = await run(
      async ({ tap, wire, sink, flowFrame, asleep, until }) => {
        const [target, other] = [1, 0].map((queue) => sink({ queues: [{ port: tap, queue }] }));
        const idle = () => target.stats().lcores[0].idle;
        // The kernel spreads these over both queues, one at a time.
        const send = async () => {
          for (let flow = 0; flow < 24; flow++) {
            const before = target.stats().received;
            wire.send([flowFrame(flow)]);
            await until(() => target.stats().received > before);
          }
        };
        await target.start({ idle: 'interrupt' });
        await asleep(target);
        const rule = 'ingress pattern eth / end actions queue index 1 / end';
        await tap.flows.create(rule, { engine: 'software' });
        await send();
        await until(() => idle().reason);
        const alone = idle().reason;

        await other.start({ idle: 'interrupt' });
        await asleep(target);
        await send();
        await asleep(target);
        await other.stop();
        await send();
        return { alone, received: [target, other].map((graph) => graph.stats().received) };
      },
      { rxQueues: 2 },
    );
    expect(result).toEqual({
      alone: 'port 0 (net_tap0) has flow rules that poll an Rx queue which no graph has',
      received: [72, 0],
    });
  });

  test('can be a loop, while each turn reads its queues', async () => {
    const module = file(
      'loop.js',
      `module.exports = { setup({ rx }) {
        let reads = true;
        return { poll: () => void (reads && rx[0].rxBurst()), message: (on) => (reads = on) };
      } };`,
    );
    const result = await run(
      async ({ tap, wire, frame, asleep, until, Loop }, module) => {
        const loop = new Loop(module, { ports: [tap] });
        const idle = () => loop.stats().lcores[0].idle;
        await loop.start({ idle: 'interrupt' });
        await asleep(loop);
        wire.send([frame]);
        await until(() => loop.stats().received === 1);

        await asleep(loop);
        loop.post(false);
        await until(() => idle().reason);
        const { reason } = idle();
        wire.send([frame]);
        loop.post(true);
        await until(() => loop.stats().received === 2);
        await asleep(loop);
        return reason;
      },
      { input: module },
    );
    expect(result).toBe('graph node "loop" needs polling');
  });
});
