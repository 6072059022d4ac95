// The telemetry socket: its files, its owner, and clients that make mistakes.
const fs = require('node:fs');
const { describeAsRoot } = require('../support/namespaces');
const { inProcess } = require('../support/process');
const { useTelemetry } = require('./telemetry-rig');
const rig = useTelemetry();

async function expectRefusal(folder, code) {
  const results = await inProcess(
    async ({ Eal }) => {
      const error = await Eal.init({ telemetry: true }).catch((error) => error);
      await (await Eal.init()).close();
      return [error.code, error.remedy];
    },
    undefined,
    { env: { ...rig.env, RUNTIME_DIRECTORY: folder } },
  );
  expect(results).toEqual([code, expect.stringContaining('RUNTIME_DIRECTORY')]);
}

describeAsRoot('with another user', () => {
  test("that user's folder is refused", async () => {
    fs.mkdirSync(`${rig.folder}/dpdk`, 0o700);
    fs.chownSync(`${rig.folder}/dpdk`, 65534, 65534);
    await expectRefusal(rig.folder, 'EACCES');
  });
});
