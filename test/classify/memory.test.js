const { inProcess } = require('../support/process');

// In a new process, as what malloc keeps depends on all that went before.
test("a small classifier's rebuilds leave none of their working memory resident", async () => {
  const megabytes = await inProcess(async ({ Eal, FlowClassifier }) => {
    const resident = () => {
      const status = require('node:fs').readFileSync('/proc/self/status', 'latin1');
      return /^RssAnon:\s+(\d+)/m.exec(status)[1] / 1024;
    };
    const eal = await Eal.init({ hugepages: false });
    const classifier = new FlowClassifier();
    await classifier.add({ dstPort: 1 });
    const before = resident();
    for (let dstPort = 2; dstPort < 8; dstPort++) await classifier.add({ dstPort });
    const grown = resident() - before;
    await eal.close();
    return grown;
  });
  // rte_acl takes 8 MB at a time.
  expect(megabytes).toBeLessThan(6);
});
