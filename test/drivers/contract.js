// What every driver must do. A medium, as in media.js, says how to make a port of one, and its peer.
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { setTimeout: sleep } = require('node:timers/promises');
const { ethernet, hex, numbered } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { End, startProcess } = require('./end');

const PATIENCE = 10_000;

const frameOf = (length, vlans = []) => {
  const payload = Array.from({ length: length - 14 - 4 * vlans.length }, (_, i) => i * 31 + length);
  return ethernet(0x88b5, Buffer.from(payload), { vlans }).toString('hex');
};

/** Every medium carries these. Two tags are 802.1ad's, and a tag may be all zeros. */
const USUAL = [
  ...[60, 61, 64, 127, 128, 129, 1000, 1513, 1514].map((length) => frameOf(length)),
  ...[[5], [0], [0xefff], [7, 9]].flatMap((vlans) => [frameOf(68, vlans), frameOf(1514, vlans)]),
];
const ODD = [
  ...[14, 15, 17, 18, 59, 1515, 1518, 1522].map((length) => frameOf(length)),
  ...[frameOf(20, [5]), frameOf(24, [7, 9]), frameOf(1518, [5]), frameOf(1522, [7, 9])],
];

const lossOf = async (from, to) => {
  const [sender, receiver] = [await from.stats(), await to.stats()];
  return sender.txErrors + receiver.rxErrors + receiver.rxMissed;
};

/** Takes frames from `to` until each of `count` has arrived, or is among the losses since `before`. */
async function collect(from, to, count, before) {
  const arrived = [];
  for (const deadline = Date.now() + PATIENCE; ; await sleep(2)) {
    arrived.push(...(await to.receive()));
    const lost = (await lossOf(from, to)) - before;
    if (arrived.length + lost >= count || Date.now() > deadline) return { arrived, lost };
  }
}

/** `lost` includes those that the port did not take. */
async function carry(from, to, frames) {
  const before = await lossOf(from, to);
  const taken = await from.send(frames);
  // Some drivers also count as errors what they did not take.
  const refused = frames.length - taken;
  const { arrived, lost } = await collect(from, to, taken, before);
  return { arrived, lost: Math.max(lost, refused) };
}

async function expectBothWays(a, b, frames = USUAL) {
  expect(await carry(a, b, frames)).toEqual({ arrived: frames, lost: 0 });
  expect(await carry(b, a, frames)).toEqual({ arrived: frames, lost: 0 });
}

/** Sends from a generator and counts what comes back, until the graph is closed. */
async function startTraffic({ port, state, side, Graph, nodes }) {
  const packets = [{ src: '192.0.2.1', dst: '192.0.2.2', length: 1000 }];
  const graph = new Graph({
    make: nodes.generator({ packets, rate: 5000, count: 250_000, next: 'tx' }),
    tx: nodes.tx({ port }),
    rx: nodes.rx({ ports: [port], next: 'sink' }),
    sink: nodes.drop(),
  });
  await (state[`${side}Graph`] = graph).start();
}

function awaitTraffic({ state, side, until }) {
  const count = () => state[`${side}Graph`].stats().nodes.sink.packets;
  const before = count();
  return until(() => count() > before + 50, 10_000);
}

function describeMedium(medium) {
  const makeNamespace = useNamespaces();
  let host, folder, processes;

  const newProcess = () => processes[processes.push(startProcess(host.prefix)) - 1];
  const newEnd = (side, process = newProcess()) => new End(process, side, medium[side](folder));

  /** Adds and starts these at once, as a client may wait for its server. */
  async function open(ends, options) {
    for (const side of medium.farFirst ? ['far', 'near'] : ['near', 'far']) {
      const end = ends.find((each) => each.side === side);
      await end?.add();
      await end?.start(options);
    }
  }

  async function connect(options) {
    const near = newEnd('near');
    const far = newEnd('far', medium.oneProcess ? near.process : undefined);
    await open([near, far], options);
    await ready(near, far);
    return [near, far];
  }

  /** Until a frame has passed each way, as a link may be up a moment before its queues are. */
  async function ready(near, far) {
    for (const end of [near, far]) await end.linkIs(true);
    const [probe, last] = [frameOf(70), frameOf(71)];
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      const deadline = Date.now() + 10_000;
      for (const frame of [probe, last]) {
        let seen = false;
        for (let turn = 0; !seen; turn++, await sleep(2)) {
          if (Date.now() > deadline) throw new Error(`nothing passes from ${from.side}`);
          if (frame === probe ? turn % 20 === 0 : turn === 0) await from.send([frame]);
          seen = (await to.receive()).includes(frame);
        }
      }
    }
  }

  beforeEach(() => {
    processes = [];
    folder = fs.mkdtempSync(`${tmpdir()}/node-dpdk-`);
    host = makeNamespace();
    // Keeps the kernel's own multicast out of the counts.
    host.exec('sysctl -qw net.ipv6.conf.default.disable_ipv6=1');
    for (const line of medium.commands ?? []) host.exec(line);
  });

  afterEach(async () => {
    const ends = await Promise.all(processes.map((each) => each.exit()));
    fs.rmSync(folder, { recursive: true });
    expect(ends.filter(({ code }) => code !== 0)).toEqual([]);
  });

  const kill = async ({ process }) => {
    processes.splice(processes.indexOf(process), 1);
    await process.kill();
  };
  const testUnless = (skip) => (skip ? () => undefined : test);

  test('a frame arrives byte for byte or is counted, whatever its size, tags or segments', async () => {
    const [near, far] = await connect();
    expect(await near.run(({ port }) => port.info.checked)).toBe(medium.checked ?? true);
    await expectBothWays(near, far);
    for (const frame of ODD) {
      const padded = frame.padEnd(2 * (medium.padsTo ?? 0), '0');
      for (const ends of [
        [near, far],
        [far, near],
      ]) {
        expect([
          { arrived: [padded], lost: 0 },
          { arrived: [], lost: 1 },
        ]).toContainEqual(await carry(...ends, [frame]));
      }
    }
    await expectBothWays(near, far);

    const before = await lossOf(near, far);
    await near
      .run(async ({ eal, port, Graph, Mempool, nodes, until }, frames) => {
        const [loop] = await eal.addDevice('net_ring_chains');
        await loop.start({ pool: new Mempool({ capacity: 1024, dataRoom: 100 }) });
        loop.send(frames.map((frame) => Buffer.from(frame, 'hex')));
        const graph = new Graph({
          rx: nodes.rx({ ports: [loop], next: 'tx' }),
          tx: nodes.tx({ port }),
        });
        await graph.start();
        await until(() => graph.stats().received === frames.length);
        await graph.stop();
        return graph.stats();
      }, USUAL)
      .then(async ({ forwarded, dropped }) => {
        const { arrived, lost } = await collect(near, far, forwarded, before);
        expect(arrived).toEqual(USUAL.filter((frame) => arrived.includes(frame)));
        expect([arrived.length + (dropped.segmented ?? 0), lost]).toEqual([USUAL.length, 0]);
      });
  });

  test('jumbo frames pass, and one that is too long for its receiver arrives or is counted', async () => {
    const mtu = medium.mtu ?? 9000;
    const [near, far] = await connect({ mtu });
    const frames = [2047, 2048, 2049, mtu + 13, mtu + 14].map((length) => frameOf(length));
    await expectBothWays(near, far, [...frames, frameOf(mtu + 14, [5])]);
    expect(await near.run(({ port }) => port.mtu)).toBe(mtu);

    await near.stop();
    await near.start();
    await ready(near, far);
    const long = frames.at(-1);
    expect([
      { arrived: [long], lost: 0 },
      { arrived: [], lost: 1 },
    ]).toContainEqual(await carry(far, near, [long]));
    await expectBothWays(near, far);
  });

  test('what a receiver has no room for is refused or counted', async () => {
    const [near, far] = await connect();
    const frames = hex(numbered(250, medium.floodLength ?? 200));
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      const before = (await to.stats()).rxMissed;
      const sentBefore = (await from.stats()).txPackets;
      for (let i = 0; i < 24; i++) await from.send(frames);
      const sent = (await from.stats()).txPackets - sentBefore;
      let [arrived, missed] = [0, 0];
      for (const end = Date.now() + PATIENCE; arrived + missed < sent && Date.now() < end;) {
        arrived += (await to.receive()).length;
        missed = (await to.stats()).rxMissed - before;
      }
      // Both ends may count a frame that Linux has refused between them.
      expect(arrived + missed).toBeGreaterThanOrEqual(sent);
      expect(arrived).toBeLessThanOrEqual(sent);
      expect(arrived).toBeGreaterThan(0);
      expect(arrived).toBeLessThan(6000);
    }
    await near.run(({ port }) => port.resetStats());
    expect(Object.values(await near.stats())).toEqual(Array(8).fill(0));
  });

  test('it restarts, closes and is added again, and loses no mbuf or descriptor', async () => {
    const [near, far] = await connect();
    const held = () =>
      near.run(({ eal }) => ({
        descriptors: require('node:fs').readdirSync('/proc/self/fd').length,
        mbufsMissing: eal.pools.map((pool) => pool.inUse),
      }));
    const states = [];
    for (let round = 0; round < 3; round++) {
      await near.stop();
      await near.start();
      await ready(near, far);
      await expectBothWays(near, far);
      // These are left in the queues.
      for (const end of [near, far]) await end.send(USUAL);
      for (const end of [near, far]) await end.close();
      states.push(await held());
      await open([near, far]);
      await ready(near, far);
    }
    expect(states).toEqual(Array(3).fill({ descriptors: states[0].descriptors, mbufsMissing: [] }));
  });

  test('a child inherits none of its descriptors', async () => {
    const [near] = await connect();
    const listing = await near.run(
      () => `${require('node:child_process').execSync('ls /proc/self/fd')}`,
    );
    expect(listing).toBe(host.exec('ls /proc/self/fd'));
  });

  test('sent mbufs come back once the port idles, and interrupts work or are reported off', async () => {
    const [near, far] = await connect({ rxInterrupts: true });
    await near.run(async ({ port, state, Graph, Mempool, nodes }) => {
      state.pool = new Mempool({ capacity: 4096, cacheSize: 0 });
      const packets = [{ src: '192.0.2.1', dst: '192.0.2.2' }];
      state.graph = new Graph({
        make: nodes.generator({ packets, count: 100, pool: state.pool, next: 'tx' }),
        tx: nodes.tx({ port }),
        rx: nodes.rx({ ports: [port], next: 'sink' }),
        sink: nodes.drop(),
      });
      await state.graph.start({ idle: 'interrupt' });
    });
    expect((await collect(near, far, 100, await lossOf(near, far))).arrived).toHaveLength(100);
    if (!medium.keepsSent)
      await near.run(({ state, until }) => until(() => state.pool.inUse === 0, 10_000));
    await far.send(USUAL);
    await near.run(
      ({ state, until }, count) =>
        until(() => state.graph.stats().nodes.sink.packets === count, 10_000),
      USUAL.length,
    );
  });

  testUnless(medium.oneProcess)(
    'it starts again after kill -9, and a twin takes nothing over',
    async () => {
      let [near, far] = await connect();
      await kill(near);
      if (medium.farNeedsNear) (await kill(far), (far = newEnd('far')));
      near = newEnd('near');
      await open(medium.farNeedsNear ? [near, far] : [near]);
      await ready(near, far);

      const twin = newEnd('near');
      const refusal = await open([twin]).catch((error) => error);
      if (medium.exclusive) expect(refusal?.message).toMatch(medium.exclusive);
      await twin.run(({ eal }) => eal.close());
      await expectBothWays(near, far);
    },
  );

  testUnless(medium.oneProcess)(
    'its peer leaves, is killed and returns under traffic',
    async () => {
      let [near, far] = await connect();
      await near.run(startTraffic);
      for (const leave of [() => far.run(({ eal }) => eal.close()), () => kill(far)]) {
        await far.run(startTraffic);
        for (const end of [near, far]) await end.run(awaitTraffic);
        await near.run(({ links, side }) => void (links[side] = []));
        await leave();
        if (medium.unplug) host.exec(medium.unplug);
        const sawLink = (up) =>
          near.run(
            ({ links, side, until }, wanted) => until(() => links[side].at(-1) === wanted, 10_000),
            up,
          );
        if (!medium.linkStaysUp) await sawLink(false);
        if (medium.plug) host.exec(medium.plug);
        far = newEnd('far');
        await open([far]);
        if (!medium.linkStaysUp) await sawLink(true);
      }
      await far.linkIs(true);
      await far.run(startTraffic);
      for (const end of [near, far]) await end.run(awaitTraffic);
      // The process then exits with its graph running and its peer gone.
      await kill(far);
    },
  );

  testUnless(medium.oneProcess)(
    'with no peer it answers every call, or says that it needs one',
    async () => {
      const near = newEnd('near');
      const refusal = await open([near]).catch((error) => error);
      if (medium.needsPeer) return expect(refusal?.message).toMatch(medium.needsPeer);
      expect(refusal).toBeUndefined();
      await near.send(USUAL);
      expect(await near.receive()).toEqual([]);
      await near.run(({ port }) => void [port.link(), port.xstats(), port.resetStats()]);
      await near.stop();
      await near.close();
      expect(await near.run(({ eal }) => eal.pools.length)).toBe(0);
    },
  );
}

function describeContract(media) {
  for (const medium of media) describeAsRoot(medium.name, () => describeMedium(medium));
}

module.exports = { describeContract };
