// Traces that begin in the middle of a walk, or whose packets take an unusual way.
const { Loop, capture } = require('node-dpdk');
const { useEal, until } = require('../support/eal');
const { ipv4 } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { path, traced } = require('./support');

const t = useEal();
const { save } = useScripts(t);
/** So that a trace that would never end fails, and says so. */
const inTime = () => AbortSignal.timeout(20_000);

describe('while each walk is slow', () => {
  async function slowLoop() {
    const [port] = await t.ports(['net_ring0']);
    const module = save(({ defineLoop }) =>
      defineLoop({
        setup:
          ({ rx }) =>
          () => {
            Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
            rx[0].rxBurst();
          },
      }),
    );
    const loop = t.track(new Loop(module, { ports: [port] }));
    await loop.start();
    await until(() => loop.stats().nodes.loop.calls > 0);
    return { port, loop };
  }

  test('a trace has the first packet after it has started', async () => {
    const { port, loop } = await slowLoop();
    const packets = await traced(loop, { count: 1, signal: inTime() }, () => port.send([ipv4()]));
    expect(packets.map(path)).toEqual(['loop:received loop:next unsent:unsent']);
  });

  test('so has a capture', async () => {
    const { port, loop } = await slowLoop();
    const stream = await capture({ graph: loop, node: 'loop' });
    port.send([ipv4()]);
    await until(() => loop.stats().received === 1);
    expect(stream.stats().captured).toBe(1);
  });
});

test("a busy loop's traces are whole from the first", async () => {
  const [port] = await t.ports(['net_null0']);
  const module = save(({ defineLoop }) =>
    defineLoop({
      setup:
        ({ rx, tx }) =>
        () => {
          const burst = rx[0].rxBurst();
          Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
          tx[0].txBurst(burst);
        },
    }),
  );
  const loop = t.track(new Loop(module, { ports: [port], tx: [port] }));
  await loop.start();
  for (let round = 0; round < 5; round++) {
    const packets = await traced(loop, { count: 1 }, () => {});
    expect(packets.map(path)).toEqual(['loop:received loop:sent']);
  }
});

test('a packet that a loop sends, receives again and sends on keeps its first ending', async () => {
  const ports = await t.ports(['net_ring0', 'net_ring1', 'net_ring2']);
  const module = save(({ defineLoop }) =>
    defineLoop({
      setup:
        ({ rx, tx }) =>
        () => {
          for (const n of [0, 1]) tx[n].txBurst(rx[n].rxBurst());
        },
    }),
  );
  const loop = t.track(new Loop(module, { ports: ports.slice(0, 2), tx: ports.slice(1) }));
  await loop.start();
  const [{ steps }] = await traced(loop, { count: 1 }, () => ports[0].send([ipv4()]));
  expect(steps).toMatchObject([{ outcome: 'received' }, { outcome: 'sent', port: 1 }]);
});
