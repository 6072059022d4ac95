const { FlowClassifier } = require('node-dpdk');
const { makeClassBench } = require('../../out/scripts/bench/inputs/classbench');
const { classifierWith } = require('../support/classifier');
const { useEal } = require('../support/eal');

const t = useEal();

test('rules whose fastest table is beyond the limit get a smaller one', async () => {
  const rules = FlowClassifier.parseRules(makeClassBench(4, 10_000, 0).rules);
  const roomy = await classifierWith(t, rules);
  const tight = await classifierWith(t, rules, { maxBuildMemory: 272 });
  expect(tight.stats().memory).toBeLessThan(roomy.stats().memory);
});
