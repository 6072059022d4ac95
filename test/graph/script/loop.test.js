const { Loop } = require('node-dpdk');
const { expectDpdkError, receiveCount, totalDropped, until, useEal } = require('../../support/eal');
const { hex, numbered } = require('../../support/frames');
const { useScripts } = require('../../support/scripts');

const t = useEal();
const { save, listen } = useScripts(t);

async function startLoop(setup, options, start) {
  const module = save(`({ defineLoop }) => defineLoop({ counters: ['taken'], setup: ${setup} })`);
  const loop = t.track(new Loop(module, options));
  const events = listen(loop);
  await loop.start(start);
  return { loop, ...events };
}

test('receives, edits and sends bursts, holding its queues meanwhile', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const { loop } = await startLoop(
    ({ rx: [from], tx: [to], counters }) =>
      () => {
        const burst = from.rxBurst(50);
        for (let i = 0; i < burst.length; i++) burst.at(i).setUint8(0, 0x42);
        counters.taken.add(to.txBurst(burst));
      },
    { ports: [input], tx: [output] },
  );
  input.send(numbered(300));
  expect(hex(await receiveCount(output, 300))).toEqual(
    hex(numbered(300).map((frame) => frame.fill(0x42, 0, 1))),
  );
  await expectDpdkError(() => input.receive(), 'EBUSY', /in use/);
  await expectDpdkError(() => output.send(numbered(1)), 'EBUSY', /in use/);
  await loop.stop();
  expect(loop.stats()).toMatchObject({
    received: 300,
    forwarded: 300,
    nodes: { loop: { counters: { taken: 300 } } },
  });
});

test('picks a port for each packet, adds new ones, and drops the rest as unsent', async () => {
  const [input, a, b] = await t.ports(['net_ring0', 'net_ring1', 'net_ring2']);
  const { loop } = await startLoop(
    ({ rx, tx }) =>
      () => {
        const burst = rx[0].rxBurst();
        for (let i = 0; i < burst.length; i++) {
          const packet = burst.at(i);
          tx[packet.getUint32(14) % 3]?.add(packet);
          if (packet.getUint32(14) === 89) tx[0].add(packet.copy());
        }
      },
    { ports: [input], tx: [a, b] },
  );
  const frames = numbered(90);
  input.send(frames);
  await until(() => loop.stats().received === 91);
  expect(hex(a.receive())).toEqual(hex([...frames.filter((_, n) => n % 3 === 0), frames[89]]));
  expect(hex(b.receive())).toEqual(hex(frames.filter((_, n) => n % 3 === 1)));
  expect(loop.stats()).toMatchObject({ forwarded: 61, dropped: { unsent: 30 } });
});

test('a packet that was sent is out of reach at once, and a throw leaks nothing', async () => {
  const [input, output] = await t.ports(['net_ring0', 'net_null0']);
  input.send(numbered(3));
  const { loop, messages, faults } = await startLoop(
    ({ rx: [from], tx: [to], post }) =>
      () => {
        const burst = from.rxBurst();
        if (burst.length === 0) return;
        const packet = burst.at(0);
        to.add(packet);
        post([to.txBurst(), to.txBurst()]);
        for (const use of [
          () => packet.length,
          () => burst.at(0),
          () => to.add(packet),
          () => to.txBurst({}),
        ]) {
          try {
            use();
          } catch (error) {
            post(error.message);
          }
        }
        throw new Error('midway');
      },
    { ports: [input], tx: [output] },
  );
  await until(() => faults.length > 0);
  await loop.stop();
  const gone = expect.stringMatching(/packet is gone/);
  expect(messages).toEqual([[1, 0], gone, gone, gone, expect.stringMatching(/result of rxBurst/)]);
  expect(loop.stats()).toMatchObject({ received: 3, forwarded: 1, dropped: { unsent: 2 } });
});

test('lcores share the queues, and a turn that takes without end is cut off', async () => {
  const [port] = await t.ports(['net_null0'], { rxQueues: 3, rxDescriptors: 4096 });
  const { loop, messages } = await startLoop(
    ({ rx, post, lcore }) => {
      let most = 0;
      return {
        poll() {
          let taken = 0;
          for (let count; (count = rx[0].rxBurst(256).length);) taken += count;
          most = Math.max(most, taken);
        },
        message: () => post([lcore, rx.map(({ queue }) => queue), most]),
      };
    },
    { ports: [port] },
    { cpus: [t.eal.lcores[0].cpus, t.eal.lcores.at(-1).cpus] },
  );
  await until(() => loop.stats().lcores.every((lcore) => lcore.received > 0));
  loop.post(null);
  await until(() => messages.length === 2);
  await loop.close();
  expect(messages.sort()).toEqual([
    [0, [0, 2], 4096],
    [1, [1], 4096],
  ]);
  expect(totalDropped(loop.stats())).toBe(loop.stats().received);
});
