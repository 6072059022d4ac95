// Jest's settings for scripts/test-released.sh, which runs it in a copy of the released commit.
const fs = require('node:fs');
const path = require('node:path');
const { projects, ...settings } = require('../jest.config');

const TESTS = path.resolve('test');

/** Besides those that reach into dist/, these test something else than what programs rely on. */
const NOT_OF_THE_API = [
  // The layout of the sources, and npx in a clone.
  /^layers\.|^cli\/npx\./,
  // They need a row for each member that they find, so any addition would fail them.
  /^sturdy\/(conventions|random-calls)\./,
];

/** Left to --all: long loops and waits, the slowest runs of other programs, and tests of tools. */
const SLOW = [
  /\.(system|stress)\./,
  /^graph\/restart\.|^linux\/mirror\.|^route\/churn\.|^ring\/threads\.|^sturdy\/(limits|waits)\./,
  /^examples\/(linux-|nat-hosts|demo)|^cli\/(command|terminal)\.|^inspect\/telemetry/,
  /^(soak|fuzz)\//,
];

/** Whether a file, or a helper that it loads, names anything in dist/ but an entry point. */
function reachesInside(file, seen = new Set()) {
  if (seen.has(file) || !file.startsWith(TESTS)) return false;
  seen.add(file);
  const text = fs.readFileSync(file, 'utf8');
  const helpers = [...text.matchAll(/^(?:const .*|\} = )require\('(\..*)'\);$/gm)].map(([, name]) =>
    require.resolve(path.resolve(file, '..', name)),
  );
  return (
    /\bdist\/(?!(testing|index|cli\/main)\b|\$\{)/.test(text) ||
    helpers.some((each) => reachesInside(each, seen))
  );
}

const leftOut = [...NOT_OF_THE_API, ...(process.env.NODE_DPDK_RELEASED_ALL ? [] : SLOW)];
const chosen = fs
  .readdirSync(TESTS, { recursive: true })
  .filter((name) => name.endsWith('.test.js') && !leftOut.some((pattern) => pattern.test(name)))
  .filter((name) => !reachesInside(path.join(TESTS, name)));

module.exports = {
  ...settings,
  ...projects[0],
  displayName: 'released',
  rootDir: process.cwd(),
  testRegex: undefined,
  testMatch: chosen.map((name) => `<rootDir>/test/${name}`),
  // The code in its manual is run, but the links lead to sources that the copy lacks.
  testNamePattern: '^(?!the links of )',
};
