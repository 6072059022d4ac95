const { Packet, nodes } = require('node-dpdk');
const { failureOf, until, useEal } = require('../../support/eal');
const { hex, numbered } = require('../../support/frames');
const { useScripts } = require('../../support/scripts');

const t = useEal();
const { file, simple, listen, through } = useScripts(t);

/** Runs a script under endless traffic. */
async function startScript(setup, options) {
  await t.init();
  const graph = t.graph({
    make: nodes.generator({ packets: numbered(1), next: 'script' }),
    script: nodes.script(simple(setup), { next: 'end' }),
    end: nodes.drop(),
  });
  const events = listen(graph);
  await graph.start(options);
  return { graph, ...events };
}

test("headers in hand stay in place when a tunnel's inner length or type is written", async () => {
  const edit = (packet) => {
    const { ipv4: outer } = packet;
    const { eth, ipv4: inner } = packet.inner;
    inner.totalLength -= 2;
    inner.ttl = 9;
    eth.type = 0x88b5;
    outer.ttl = 7;
  };
  const payload = Packet.build({ ipv4: {}, udp: {}, payload: 'inside' }).toBuffer();
  const tunnels = [{ udp: {}, vxlan: {} }, { gre: {} }].map((tunnel) =>
    Packet.build({ ipv4: {}, ...tunnel, payload }),
  );
  const { out, faults } = await through(
    `({ edges }) => (packet) => ((${edit})(packet), edges.out)`,
    tunnels.map((packet) => packet.toBuffer()),
  );
  tunnels.forEach(edit);
  expect([hex(out), faults]).toEqual([hex(tunnels.map((packet) => packet.toBuffer())), []]);
});

test("what a script sends through the thread's parentPort is ignored", async () => {
  const { graph, messages } = await startScript(({ edges, post }) => ({
    packet: () => edges.out,
    message(all) {
      for (const data of all) require('node:worker_threads').parentPort.postMessage(data);
      post('done');
    },
  }));
  graph.post('script', ['text', null, { type: 'fault' }, { type: 'message', data: 'stray' }]);
  await until(() => messages.length > 0);
  expect(messages).toEqual(['done']);
});

test('stop() waits for the teardown of a script that an update replaced', async () => {
  const { graph, messages } = await startScript(({ edges, post }) => ({
    packet: () => edges.out,
    async teardown() {
      await new Promise((resolve) => setTimeout(resolve, 300));
      post('flushed');
    },
  }));
  await graph.update({ script: nodes.drop() });
  await graph.stop();
  expect(messages).toEqual(['flushed']);
});

test('messages posted just before stop() arrive before the teardown', async () => {
  const { graph, messages } = await startScript(({ edges, post }) => {
    let seen = 0;
    return { packet: () => edges.out, message: () => seen++, teardown: () => post(seen) };
  });
  for (let round = 0; round < 10; round++) {
    if (!graph.running) await graph.start();
    await until(() => graph.stats().received > 10_000);
    for (let i = 0; i < 3; i++) graph.post('script', i);
    await graph.stop();
  }
  expect(messages).toEqual(Array(10).fill(3));
});

test('an lcore that works through a backlog of messages is not taken to be stalled', async () => {
  const { graph, messages, faults } = await startScript(
    ({ edges, post }) => ({
      packet: () => edges.out,
      message(n) {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
        post(n);
      },
    }),
    { stallTimeout: 1000 },
  );
  for (let n = 0; n < 100; n++) graph.post('script', n);
  await until(() => messages.length === 100 || faults.length > 0);
  expect([graph.running, faults]).toEqual([true, []]);
});

test.each([
  ['cjs', (helper) => `module.exports = require('./${helper}');`],
  ['mjs', (helper) => `export { default } from './${helper}';`],
])('an update to a .%s file can be tried again once its import exists', async (type, source) => {
  const { graph } = await startScript('({ edges }) => () => edges.out');
  const helper = `helper-of-${type}.cjs`;
  const script = nodes.script(file(`late.${type}`, source(helper)), { next: 'end' });
  await expect(graph.update({ script })).rejects.toThrow(/Cannot find module/);
  file(helper, "module.exports = { edges: ['out'], setup: ({ edges }) => () => edges.out };");
  await graph.update({ script });
});

test('an update that a stall cuts short gives the remedy for the stall alone', async () => {
  const spinning = "({ post }) => () => { post('now'); for (;;); }";
  const { graph, messages } = await startScript(spinning, { stallTimeout: 300 });
  await until(() => messages.length > 0);
  const { message } = await failureOf(() => graph.update({ end: nodes.drop() }));
  expect(message).toMatch(/no progress.*was ended\. Remedy: look for an endless loop[^.]*$/);
});

test('a handler that overflows the stack while making packets costs only its own', async () => {
  const { out, stats, faults } = await through(({ edges, allocate }) => {
    const descend = () => {
      try {
        descend();
      } finally {
        allocate(60);
      }
    };
    return (packet) => (packet.getUint32(14) === 0 ? descend() : edges.out);
  }, numbered(2));
  expect([out.length, stats.dropped]).toEqual([1, { scriptError: 1 }]);
  expect(faults).toMatchObject([{ kind: 'threw', error: { name: 'RangeError' } }]);
});
