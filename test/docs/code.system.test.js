// The code in the manual runs, and prints what its comments say.
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { run } = require('../support/process');
const { blocks, programs, isQuick, needsRoot, useBlocks } = require('./blocks');

const expectToPrint = useBlocks();

test.each(programs.filter((each) => !isQuick(each) && !needsRoot(each)))(
  '%s prints what it says',
  (_, code) => expectToPrint(code),
);

test.each(blocks('sh').filter(([, code]) => code.startsWith('npm run l3fwd-graph')))(
  '%s runs',
  async (_, code) => {
    const end = await run(['sh', '-c', code]);
    expect(end).toMatchObject({ code: 0, stdout: expect.stringContaining('"mpps"') });
  },
);

describeAsRoot('in a network namespace', () => {
  const makeNamespace = useNamespaces();

  test.each(programs.filter(needsRoot))('%s prints what it says', (_, code) =>
    expectToPrint(code, makeNamespace().prefix),
  );

  test.each(blocks('sh').filter(([, code]) => code.startsWith('npm run linux-router')))(
    '%s runs',
    async (_, code) => {
      const end = await run([...makeNamespace().prefix, 'sh', '-ec', code]);
      expect(end).toMatchObject({ code: 0, stdout: expect.stringMatching(/fromLinux +[1-9]/) });
    },
  );
});
