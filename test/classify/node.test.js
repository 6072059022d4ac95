const { nodes } = require('node-dpdk');
const model = require('../support/classifier');
const { expectDpdkError, expectMisuse, receiveCount, until, useEal } = require('../support/eal');
const { hex, ipv4, numbered } = require('../support/frames');
const { seeded } = require('../support/random');

const { classifierWith, portBytes } = model;
const t = useEal();

test('sends each packet down the edge of its rule, in order', async () => {
  const random = seeded('edges');
  const [input, ...outputs] = await t.ports([0, 1, 2, 3].map((n) => `net_ring${n}`));
  const labels = ['match', '__proto__', 'default'];
  const rules = Array.from({ length: 30 }, (_, n) => ({
    ...model.randomRule(random),
    label: n % 3 ? labels[n % 3] : undefined,
  }));
  const classifier = await classifierWith(t, rules);
  const next = Object.fromEntries(labels.map((label, n) => [label, `tx${n}`]));
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], burst: 256, next: 'classify' }),
    classify: nodes.classify(classifier, { next }),
    ...Object.fromEntries(outputs.map((port, n) => [`tx${n}`, nodes.tx({ port })])),
  });
  const headers = Array.from({ length: 500 }, () => model.randomHeader(random));
  const frames = headers.map(model.frameOf);
  input.send(frames);
  await graph.start();

  const ids = headers.map((header) => model.bestRule(rules.entries(), header));
  for (const [n, output] of outputs.entries()) {
    const expected = frames.filter((_, at) => (ids[at] < 0 ? 2 : ids[at] % 3) === n);
    expect(expected.length).toBeGreaterThan(0);
    expect(hex(await receiveCount(output, expected.length))).toEqual(hex(expected));
  }
  for (const id of rules.keys()) {
    const own = frames.filter((_, at) => ids[at] === id);
    expect(classifier.count(id)).toEqual({ hits: own.length, bytes: Buffer.concat(own).length });
  }
});

test('names its drops, and keeps the classifier open', async () => {
  const [input] = await t.ports(['net_ring0']);
  const classifier = await classifierWith(t, [{ dstPort: 1 }]);
  const graph = t.graph({
    rx: nodes.rx({ ports: [input], next: 'classify' }),
    classify: nodes.classify(classifier, { next: { match: 'kept', later: 'late' } }),
    kept: nodes.drop(),
    late: nodes.drop(),
  });
  await graph.start();
  await classifier.add([
    { dstPort: 2, label: 'later' },
    { dstPort: 3, label: 'typo' },
  ]);
  input.send([...[1, 2, 3, 4].map((n) => ipv4({ payload: portBytes([9, n]) })), ...numbered(1)]);
  await until(() => graph.stats().received === 5);
  expect(graph.stats().dropped).toEqual({ kept: 1, late: 1, badEdge: 1, unmatched: 2 });

  await expectDpdkError(() => classifier.close(), 'EBUSY', /classifier is in use by .*classify/);
  await graph.stop();
  expect(classifier.stats().unmatched.hits).toBe(2);
  classifier.close();
  await expectDpdkError(() => graph.start(), 'EBADF', /classifier is closed/);
});

test('no packet misses its rule or its count while rules are swapped under two lcores', async () => {
  const classifier = await classifierWith(t, [{ dstPort: 1 }]);
  const source = (dstPort, src, dst) =>
    nodes.generator({ packets: [{ src, dst, dstPort }], burst: 200, next: 'classify' });
  const classify = () => nodes.classify(classifier, { next: { match: 'hit', wrong: 'wrong' } });
  const graph = t.graph({
    steady: source(1, '10.0.0.0/8', '10.0.0.0/8'),
    moving: source(2, '2001:db8::/32', '2001:db8::/32'),
    classify: classify(),
    hit: nodes.drop(),
    wrong: nodes.drop(),
  });
  const turn = (n) => [{ dstPort: 2 }, { dstPort: 100 + n, label: 'wrong' }];
  let ids = await classifier.add(turn(0));
  const cpus = t.eal.lcores.flatMap((lcore) => lcore.cpus);
  await graph.start({ cpus: [cpus, cpus] });
  for (let round = 1; round <= 100; round++) {
    [, ids] = await Promise.all([classifier.delete(ids), classifier.add(turn(round))]);
    expect(classifier.count(ids[1]).hits).toBe(0);
    if (round % 25 === 0) await graph.update({ classify: classify() });
  }
  await until(() => graph.stats().lcores.every(({ received }) => received > 10_000));
  await graph.stop();
  const { received, dropped, nodes: stats } = graph.stats();
  expect(dropped).toEqual({ hit: received });
  expect(classifier.count(0).hits).toBe(stats.steady.packets);

  // The Eal stops the graph before it closes what the graph uses.
  await graph.start();
  await t.eal.close();
  expect(classifier.closed).toBe(true);
  await t.init();
});

test('refuses wrong arguments', async () => {
  const classifier = await classifierWith(t, []);
  await expectMisuse(() => nodes.classify({}, { next: { match: 'a' } }), /^classifier must be/);
  await expectMisuse(() => nodes.classify(classifier, { next: 'a' }), /^next must be an object/);
  await expectMisuse(() => nodes.classify(classifier, { next: {} }), /^next must be .* 1 to 256/);
  await expectMisuse(() => nodes.classify(classifier, { next: { a: 1 } }), /^next\.a must be/);
});
