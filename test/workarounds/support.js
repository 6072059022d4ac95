const { execFileSync } = require('node:child_process');
const { workarounds } = require('../../dist/workarounds/table');
const { inProcess } = require('../support/process');

const rowOf = (name) => workarounds().find((row) => row.name === name);

/** Like test, for a release that is in the workaround's row and not known to be fixed. */
function testIfKnown(name, title, body) {
  (['unknownRelease', 'fixed'].includes(rowOf(name).state) ? test.skip : test)(
    `${name}: ${title}`,
    body,
  );
}

/** `isThere` meets the upstream fault without the workaround, and says whether it did. */
function testFault(name, fault, isThere) {
  testIfKnown(name, fault, async () => {
    if (await isThere()) return;
    const { upstream, running } = rowOf(name);
    throw new Error(
      `It is not true of this ${upstream} ${running} that ${fault}. Unless ${name} has another ` +
        'fault to avoid, it can go for this release: see native/workarounds/table.cc.',
    );
  });
}

const envWithout = (names) => ({ ...process.env, NODE_DPDK_WORKAROUNDS_OFF: names });

/** `inProcess`, with these workarounds off and all others on. */
const without = (names, main, input, options) =>
  inProcess(main, input, { env: envWithout(names), ...options });

const dpdkFlags = (...options) =>
  execFileSync('pkg-config', [...options, 'libdpdk'], { encoding: 'utf8' })
    .trim()
    .split(/\s+/);

module.exports = { testIfKnown, testFault, envWithout, without, dpdkFlags };
