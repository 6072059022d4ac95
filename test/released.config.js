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

/** By folder, the files that run without --all: some of each subject, and none of the slow ones. */
const BY_DEFAULT = {
  classify: 'node rule-file',
  cli: 'top',
  docs: 'types',
  eal: 'argv init interrupt shared',
  ethdev: 'devargs kernel pcap port',
  examples: 'demo flow-classify',
  flow: 'engine-edits engine-integrity engine-rss flows flows-object rule-file rule-types table traffic',
  graph: 'lcores nodes rings rss topology',
  'graph/script': 'cursor handlers lookup loop',
  hash: 'hash hash-list',
  inspect: 'doctor-machine draw metrics snapshot trace',
  linux: 'lifetime proxy routing',
  mbuf: 'mempool',
  packet: 'bounds headers packet',
  rcu: 'defer-queue rcu',
  ring: 'ring',
  route: 'route-table',
  sturdy: 'older-names',
  testing: 'eal flows packets pcap run',
  thash: 'predictable-rss toeplitz',
};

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

const wanted = process.env.NODE_DPDK_RELEASED_ALL
  ? fs.readdirSync(TESTS, { recursive: true }).filter((name) => name.endsWith('.test.js'))
  : Object.entries(BY_DEFAULT).flatMap(([folder, names]) =>
      names.split(' ').map((name) => `${folder}/${name}.test.js`),
    );
const chosen = wanted
  .filter((name) => !NOT_OF_THE_API.some((pattern) => pattern.test(name)))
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
