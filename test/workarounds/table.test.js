// Which workarounds are on, and what the doctor says of those that are not.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { withWorkarounds } = require('../../dist/inspect/doctor/workarounds');
const { workarounds } = require('../../dist/workarounds/table');
const { useScratch } = require('../support/files');
const { SANITIZED, ROOT, inProcess } = require('../support/process');
const { dpdkFlags, envWithout, testIfKnown, without } = require('./support');

const file = useScratch();
const read = (name) => fs.readFileSync(`${ROOT}/${name}`, 'utf8');
const names = workarounds().map(({ name }) => name);
const namesIn = (rows, state) => rows.filter((row) => row.state === state).map(({ name }) => name);

async function look({ doctor }) {
  const { findings } = await doctor();
  const [addon, dpdk] = findings;
  return { addon, dpdk, rows: require('./dist/workarounds/table').workarounds() };
}

/** Looks at the installed DPDK under another name. */
function lookAs(version) {
  const source = file('version.c', `const char* rte_version(void) { return "${version}"; }`);
  execFileSync('gcc', ['-shared', '-fPIC', source, '-o', file('version.so')]);
  const LD_PRELOAD = `${process.env.LD_PRELOAD ?? ''} ${file('version.so')}`;
  const env = { ...envWithout(''), LD_PRELOAD };
  if (SANITIZED) env.ASAN_OPTIONS += ':verify_asan_link_order=0';
  return inProcess(look, undefined, { env });
}

test('each row is used by the code, has a test of its fault, and is in the manual', () => {
  const named = (folders, pattern) => {
    const files = folders.flatMap((folder) =>
      fs.readdirSync(`${ROOT}/${folder}`).map((name) => `${folder}/${name}`),
    );
    const found = files.flatMap((name) => [...read(name).matchAll(pattern)].map(([, it]) => it));
    return [...new Set(found)].sort();
  };
  const all = names.toSorted();
  expect(named(['native/workarounds', 'lib/workarounds'], /applies\(["'](.*?)["']/g)).toEqual(all);
  expect(named(['test/workarounds'], /testFault\(\s*'(.*?)'/g)).toEqual(all);
  const rows = [...read('docs/workarounds.md').matchAll(/^\| `([\w-]+)` +\| (.*?) +\|/gm)];
  expect(rows.map(([, name, releases]) => [name, releases])).toEqual(
    workarounds().map(({ name, upstream, releases }) => [
      name,
      `${upstream} ${releases.join(', ')}`,
    ]),
  );
});

test('the running releases decide which workarounds are known', async () => {
  const { rows } = await without('', look);
  const running = {
    DPDK: dpdkFlags('--modversion')[0].slice(0, 5),
    'Node.js': `${parseInt(process.versions.node)}`,
    libuv: `${parseInt(process.versions.uv)}`,
  };
  for (const row of rows) {
    const states = row.releases.includes(running[row.upstream]) ? /^(on|fixed)$/ : /^unknown/;
    expect(row).toMatchObject({
      running: running[row.upstream],
      state: expect.stringMatching(states),
    });
  }
});

test('the switch takes names, or all, and the doctor repeats them', async () => {
  const { rows, addon, dpdk } = await without('v8-flags, ring-copy', look);
  expect(namesIn(rows, 'switchedOff')).toEqual(['ring-copy', 'v8-flags']);
  expect(addon.summary).toContain('NODE_DPDK_WORKAROUNDS_OFF turns off v8-flags');
  expect(dpdk.summary).toContain('NODE_DPDK_WORKAROUNDS_OFF turns off ring-copy');

  const all = await without('all', look);
  expect(namesIn(all.rows, 'switchedOff')).toEqual(names);
  expect([all.addon.status, all.dpdk.status]).toEqual(['ok', 'ok']);
});

test('a name that no workaround has gets a warning, and the program runs', async () => {
  const main = async ({ Eal }) => (await Eal.init()).close().then(() => 'ran');
  const stderr = /DpdkWarning: NODE_DPDK_WORKAROUNDS_OFF .*"v8flags"\n.*v8-flags/;
  expect(await without('v8flags', main, undefined, { stderr })).toBe('ran');
});

test.each([
  ['DPDK 39.03.1', '39.03'],
  ['Vendor DPDK 22.11.2', 'Vendor DPDK 22.11.2'],
])("on %s all of DPDK's are off, and the doctor warns", async (version, running) => {
  const { rows, dpdk } = await lookAs(version);
  const ours = rows.filter(({ upstream }) => upstream === 'DPDK');
  expect(namesIn(ours, 'unknownRelease')).toHaveLength(ours.length);
  expect(dpdk).toMatchObject({
    status: 'warning',
    summary: expect.stringContaining(`off, as DPDK ${running} is unknown to them: acl-limits, `),
    remedy: expect.stringContaining('DPDK 22.11 or 24.11'),
  });
});

test.each([
  ['DPDK 24.11.7', ['vmbus-allow-list']],
  ['DPDK 24.11.10', ['fib-group-count', 'vmbus-allow-list']],
])('on %s the faults of %j are fixed, which needs no warning', async (version, fixed) => {
  const { rows, dpdk } = await lookAs(version);
  expect([namesIn(rows, 'fixed'), dpdk.status]).toEqual([fixed, 'ok']);
});

testIfKnown('acl-limits', 'with a static DPDK, those that patch imports are off', () => {
  const main = file(
    'main.cc',
    `#include <cstdio>
    #include "support/names.h"
    #include "workarounds/table.cc"
    #include "workarounds/imports.cc"
    int main() {
      for (auto& row : dpdk::workarounds::statuses(99)) printf("%s %s\\n", row.name.c_str(), dpdk::namesOf<decltype(row.state)>()[int(row.state)].c_str());
    }`,
  );
  const flags = ['-std=c++17', `-I${ROOT}/native`, ...dpdkFlags('--cflags')];
  const library = `${dpdkFlags('--variable=libdir')}/librte_eal.a`;
  execFileSync('g++', [...flags, main, '-o', file('static'), library]);
  const lines = execFileSync(file('static'), { env: envWithout(''), encoding: 'utf8' }).split('\n');
  const rows = lines.map((line) => line.split(' ')).map(([name, state]) => ({ name, state }));
  expect(namesIn(rows, 'staticLink')).toEqual([
    'acl-limits',
    'af-packet-bursts',
    'af-packet-fragments',
    'af-xdp-sockets',
    'bond-members',
    'close-on-exec',
    'medium-mtu',
    'memif-leftovers',
    'pcap-writes',
    'telemetry-socket',
    'virtio-memory',
    ...(dpdkFlags('--modversion')[0].startsWith('22.11') ? ['vmbus-allow-list'] : []),
  ]);
  // This program has no libuv, and claims to be Node.js 99.
  expect(namesIn(rows, 'unknownRelease')).toEqual(['libuv-idle', 'socket-descriptor', 'v8-flags']);
});

test.each([
  ['dpdk', 'acl-limits', { state: 'staticLink' }, /linked statically: acl-limits$/, /shared/],
  ['addon', 'v8-flags', { state: 'unknownRelease', running: '99' }, /js 99 is unknown/, /20 or 22/],
])('the doctor warns under %s when %s is off', (subject, name, change, summary, remedy) => {
  const row = { ...workarounds().find((each) => each.name === name), ...change };
  expect(withWorkarounds({ subject, status: 'ok', summary: '', commands: [] }, [row])).toEqual({
    subject,
    status: 'warning',
    summary: expect.stringMatching(summary),
    remedy: expect.stringMatching(remedy),
    commands: [],
  });
});
