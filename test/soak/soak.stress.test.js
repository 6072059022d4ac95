// The soak notices each kind of fault.
const { ROOT, run } = require('../support/process');

const MAIN = `${ROOT}/out/scripts/soak/main.js`;
/** On a busy machine, setting up takes many times as long as the traffic. */
const timeout = 180_000;
jest.setTimeout(timeout + 10_000);

/** Runs it for a second, with `spoil` given the frames of the first `receive` that has any. */
function withFault(spoil) {
  const plant = `
    const { prototype } = require('node-dpdk').Port;
    const { receive } = prototype;
    prototype.receive = function (options) {
      const frames = receive.call(this, options);
      if (frames.length > 0) {
        prototype.receive = receive;
        (${spoil})(frames);
      }
      return frames;
    };
    require(${JSON.stringify(MAIN)});`;
  return run([process.execPath, '-e', plant, '--', '--seconds', '1'], { timeout });
}

test.each([
  ['lost', (frames) => frames.pop(), /unaccounted for\n {2}(lost 1 of|dropped as)/],
  ['doubled', (frames) => frames.push(frames[0]), /came twice/],
  ['damaged', (frames) => frames[0][0]++, /wrong bytes/],
])('one %s packet fails the run', async (_, spoil, cause) => {
  expect(await withFault(spoil)).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(cause),
  });
});
