const { AS_NOBODY, inProcess } = require('../support/process');

test('says that it needs root', async () => {
  const attempt = async () => {
    const { namespaceHost, testEal } = require('node-dpdk/testing');
    const eal = await testEal();
    const { code, message } = await namespaceHost().catch((error) => error);
    await eal.close();
    return [code, message];
  };
  expect(await inProcess(attempt, null, { prefix: AS_NOBODY })).toEqual([
    'EPERM',
    expect.stringMatching(/cannot make a network namespace.*run as root/),
  ]);
});
