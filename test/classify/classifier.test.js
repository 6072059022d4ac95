const { setTimeout: sleep } = require('node:timers/promises');
const { FlowClassifier, Hash } = require('node-dpdk');
const { classifierWith, idsOf, portBytes } = require('../support/classifier');
const { expectDpdkError, expectMisuse, failureOf, useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { ipv4, ipv6 } = require('../support/frames');
const { SANITIZED, inProcess } = require('../support/process');

const t = useEal();
const file = useScratch();
const toPort = (port) => ipv4({ payload: portBytes([9, port]) });

/** Each rule fixes one field and crosses all those that fix another, so the tries multiply. */
const crossing = (count) =>
  Array.from({ length: count }, (_, n) => {
    const [address, port] = [`${n % 251}.${n % 241}.${n % 239}.${n % 233}`, (n * 7919) % 60000];
    const range = { from: port, to: port + 5000 };
    return [{ src: address }, { dst: address }, { srcPort: range }, { dstPort: range }][n % 4];
  });

test('an empty classifier matches nothing, before its first rule and after its last', async () => {
  const classifier = await classifierWith(t, []);
  const expectEmpty = () => {
    expect(idsOf(classifier, [ipv4(), ipv6()])).toEqual([-1, -1]);
    expect(classifier.classifyKeys(Buffer.alloc(32), new Int32Array(2))).toBe(0);
    expect([classifier.size, classifier.stats().memory]).toEqual([0, 0]);
  };
  expectEmpty();
  const id = await classifier.add({});
  expect(idsOf(classifier, [ipv4(), ipv6()])).toEqual([id, id]);
  expect(await classifier.delete([id, id, 99])).toBe(1);
  expectEmpty();
  expect(classifier.stats().unmatched.hits).toBe(8);
});

test('changes in one tick share a rebuild, in order, and show only when it is done', async () => {
  const classifier = await classifierWith(t, [{ dstPort: 1 }]);
  const changes = [
    classifier.add({ dstPort: 2 }),
    classifier.add([{ dstPort: 3 }, { dstPort: 4 }], { replace: true }),
    classifier.delete([0, 2]),
    classifier.add({ dstPort: 5, label: 'five' }),
  ];
  const frames = [1, 2, 3, 4, 5].map(toPort);
  expect(idsOf(classifier, frames)).toEqual([0, -1, -1, -1, -1]);
  expect(await Promise.all(changes)).toEqual([1, [2, 3], 1, 4]);
  expect(idsOf(classifier, frames)).toEqual([-1, -1, -1, 3, 4]);
  expect(classifier.stats().rebuilds).toBe(2);
  expect([...classifier]).toEqual([
    [3, { dstPort: 4 }],
    [4, { dstPort: 5, label: 'five' }],
  ]);
});

test("a count survives rebuilds, and a new rule inherits no deleted rule's", async () => {
  const classifier = await classifierWith(t, [{ dstPort: 1 }]);
  for (let round = 1; round <= 5; round++) {
    const id = await classifier.add({ dstPort: 2 });
    idsOf(classifier, [1, 2, 2].map(toPort));
    expect(classifier.count(0)).toEqual({ hits: round, bytes: 38 * round });
    expect(classifier.count(id)).toEqual({ hits: 2, bytes: 76 });
    await classifier.delete(id);
    expect([classifier.count(id), classifier.get(id), classifier.get(-1)]).toEqual(Array(3).fill());
  }
});

test('classifiers are independent, and keep no reference to a rule', async () => {
  const rule = { dstPort: { from: 1, to: 1 } };
  const first = await classifierWith(t, []);
  const adding = first.add(rule);
  rule.dstPort.from = rule.dstPort.to = 2;
  await adding;
  const second = await classifierWith(t, [rule]);
  const frames = [1, 2].map(toPort);
  expect([...idsOf(first, frames), ...idsOf(second, frames)]).toEqual([0, -1, -1, 0]);
});

test.each([
  [{ maxBuildMemory: 24 }, 'ENOMEM', /more than 24 MB.*maxBuildMemory/],
  [{ buildTimeout: 1000, maxBuildMemory: 4096 }, 'ETIMEDOUT', /more than 1 s.*buildTimeout/],
  [{ maxBuildSeconds: 1, maxBuildMemory: 4096 }, 'ETIMEDOUT', /more than 1 s.*buildTimeout/],
])('a build beyond %j fails, and the old rules stay', async (options, code, message) => {
  const classifier = await classifierWith(t, [{ dstPort: 1 }], options);
  const sharing = failureOf(() => classifier.delete(0));
  await expectDpdkError(() => classifier.add(crossing(40_000)), code, message);
  expect(await sharing).toMatchObject({ code });
  expect([classifier.size, ...idsOf(classifier, [toPort(1)])]).toEqual([1, 0]);
  const id = await classifier.add({ dstPort: 2 });
  expect(idsOf(classifier, [toPort(2)])).toEqual([id]);
});

test.each(['classifier', 'eal'])(
  'a build holds nothing up, and closing the %s ends it',
  async (what) => {
    const classifier = await classifierWith(t, [{}]);
    const rules = crossing(40_000);
    let closing = false;
    // A build that reaches its limit first is followed by another.
    async function keepBuilding() {
      let failure;
      do failure = await failureOf(() => classifier.add(rules));
      while (!closing);
      return failure;
    }
    const building = keepBuilding();
    await sleep(300);
    new Hash({ capacity: 64, keySize: 4 }).close();
    await (await t.eal.addDevice('net_null0'))[0].start();
    expect(idsOf(classifier, [ipv4()])).toEqual([0]);

    closing = true;
    const waiting = failureOf(() => classifier.add(rules));
    await { classifier, eal: t.eal }[what].close();
    expect([await building, await waiting]).toMatchObject([{ code: 'EBADF' }, { code: 'EBADF' }]);
    expect(classifier.closed).toBe(true);
    if (what === 'eal') await t.init();
  },
);

test('process.exit does not wait for a build', async () => {
  async function main({ Eal, FlowClassifier }, path) {
    await Eal.init();
    const classifier = new FlowClassifier({ buildTimeout: 3_600_000 });
    await classifier.add({});
    classifier.add(JSON.parse(require('node:fs').readFileSync(path)));
    setTimeout(() => process.exit(0), 500);
  }
  await inProcess(main, file('rules.json', JSON.stringify(crossing(40_000))));
});

test('worker.terminate does not wait for a build, and leaves the EAL usable', async () => {
  async function main({ Eal, FlowClassifier }, path) {
    async function build() {
      const { parentPort, workerData } = require('node:worker_threads');
      const dpdk = require('node-dpdk');
      await dpdk.Eal.init();
      const classifier = new dpdk.FlowClassifier({ buildTimeout: 3_600_000 });
      classifier.add(JSON.parse(require('node:fs').readFileSync(workerData)));
      setTimeout(() => setTimeout(() => parentPort.postMessage('building'), 200), 50);
    }
    const { Worker } = require('node:worker_threads');
    const worker = new Worker(`(${build})()`, { eval: true, workerData: path });
    await require('node:events').once(worker, 'message');
    // CPU time, which a busy machine does not stretch.
    const before = process.cpuUsage();
    await worker.terminate();
    const { user, system } = process.cpuUsage(before);
    const eal = await Eal.init();
    const id = await new FlowClassifier().add({});
    await eal.close();
    return { seconds: (user + system) / 1e6, id };
  }
  const { seconds, id } = await inProcess(
    main,
    file('rules.json', JSON.stringify(crossing(40_000))),
  );
  expect(seconds).toBeLessThan(2);
  expect(id).toBe(0);
});

test('refuses use after close, and more rules than it holds', async () => {
  expect(() => new FlowClassifier()).toThrow(/no Eal is open/);
  const classifier = await classifierWith(t, [{}]);
  await expectDpdkError(() => classifier.add(Array(2 ** 18).fill({})), 'ENOSPC', /at most 262144/);
  classifier[Symbol.dispose]();
  classifier.close();
  for (const call of [
    () => classifier.add({}),
    () => classifier.delete(0),
    () => classifier.count(0),
    () => classifier.stats(),
    () => classifier.classify([], new Int32Array(0)),
    () => classifier.classifyKeys(Buffer.alloc(0), new Int32Array(0)),
  ]) {
    await expectDpdkError(call, 'EBADF', /classifier is closed/);
  }
});

test.each([
  [null, / must be an object/],
  [{ port: 1 }, / has the unknown key 'port'/],
  [{ src: '10.0.0.0/33' }, /\.src must be/],
  [{ src: '10.0.0.1', dst: '::1' }, /\.dst must be an IPv4 prefix/],
  [{ srcPort: 65536 }, /\.srcPort must be/],
  [{ srcPort: [1, 2] }, /\.srcPort must be a port, \{ from, to \}/],
  [{ dstPort: { from: 2, to: 1 } }, /\.dstPort\.to must be/],
  [{ dstPort: { value: 2 } }, /\.dstPort\.mask must be/],
  [{ dstPort: { from: 1, to: 2, mask: 3 } }, /\.dstPort has the unknown key/],
  [{ protocol: 'tcp' }, /\.protocol must be/],
  [{ protocol: { value: 6, mask: 256 } }, /\.protocol\.mask must be/],
  [{ priority: -1 }, /\.priority must be/],
  [{ label: '' }, /\.label must be/],
])('refuses %j, and the rules that come with it', async (rule, message) => {
  const classifier = await classifierWith(t, []);
  await expectMisuse(() => classifier.validate(rule), RegExp(`^rule${message.source}`));
  await expectMisuse(() => classifier.add([{}, rule]), RegExp(`^rules\\[1\\]${message.source}`));
  expect(await classifier.add({})).toBe(0);
});

test('refuses wrong arguments', async () => {
  const classifier = await classifierWith(t, [{}]);
  const [one, detached] = [new Int32Array(1), new Int32Array(1)];
  structuredClone(detached.buffer, { transfer: [detached.buffer] });
  for (const [call, message] of [
    [() => new FlowClassifier({ maxBuildMemory: 0 }), /^maxBuildMemory/],
    [() => classifier.add({}, { replce: true }), /unknown key 'replce'/],
    [() => classifier.delete('0'), /^id must/],
    [() => classifier.classify(ipv4(), one), /^frames must be an array/],
    [() => classifier.classify(['frame'], one), /^frames\[0\]/],
    [() => classifier.classify([ipv4(), ipv4()], one), /^results must have at least 2/],
    [() => classifier.classify([ipv4()], detached), /^results is detached/],
    [() => classifier.classifyKeys(Buffer.alloc(17), one), /^keys must have a multiple of 16/],
    [() => classifier.classifyKeys(Buffer.alloc(12), one, 12), /^keySize/],
    [() => classifier.classifyKeys(Buffer.alloc(16), new Uint32Array(1)), /^results must be/],
  ]) {
    await expectMisuse(call, message);
  }
});

test('rebuilding, failing and closing give their memory back', async () => {
  async function main({ Eal, FlowClassifier, Mempool }) {
    const eal = await Eal.init({ memory: 32 });
    const tooMany = Array.from({ length: 3000 }, (_, n) => {
      const host = `10.${n % 256}.${n >> 8}.1`;
      return { src: host, dst: host, dstPort: n };
    });
    const rules = tooMany.slice(0, 200);
    // A table leaked into the EAL's heap would show in what a refusal says is free.
    const free = () => {
      try {
        return new Mempool({ capacity: 65535 });
      } catch (error) {
        return /(\d+) of the EAL's/.exec(error.message)[1];
      }
    };
    const [before, sizes] = [free(), []];
    for (let round = 0; round < 12; round++) {
      const classifier = new FlowClassifier({ maxBuildMemory: 32 });
      for (let n = 0; n < 4; n++) await classifier.add(rules, { replace: true });
      const failure = await classifier.add(tooMany).catch((error) => error);
      if (!/more than 32 MB/.test(failure.message)) throw new Error(`${failure}`);
      classifier.close();
      global.gc();
      sizes.push(process.memoryUsage.rss() / 2 ** 20);
    }
    const lost = before - free();
    await eal.close();
    return { lost, growth: Math.min(...sizes.slice(-3)) - Math.max(...sizes.slice(0, 4)) };
  }
  const { lost, growth } = await inProcess(main, undefined, { flags: ['--expose-gc'] });
  expect(lost).toBe(0);
  if (!SANITIZED) expect(growth).toBeLessThan(50);
});
