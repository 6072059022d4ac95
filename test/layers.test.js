// The layering that docs/architecture.md describes.
const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');
const { ROOT } = require('./support/process');

/** A folder may use those before it. Files beside the folders may use all, and none uses them. */
const LAYERS = [
  ...['support', 'pcap', 'workarounds', 'eal', 'mbuf', 'thash', 'packet', 'ring', 'rcu', 'hash'],
  ...['ethdev', 'flow', 'classify', 'route', 'graph', 'linux', 'inspect', 'top', 'cli', 'testing'],
];

const layerOf = (file) => (file.split('/').length > 2 ? file.split('/')[1] : 'top');

function sources(folder) {
  const names = fs.readdirSync(path.join(ROOT, folder), { recursive: true });
  return names
    .filter((name) => /\.(ts|cc?|h)$/.test(name))
    .map((name) => [`${folder}/${name}`, fs.readFileSync(path.join(ROOT, folder, name), 'utf8')]);
}

const imports = (text) =>
  ts.preProcessFile(text, true, true).importedFiles.map((each) => each.fileName);

const USES = {
  lib: (file, text) =>
    imports(text)
      .filter((name) => name.startsWith('.'))
      .map((name) => path.join(path.dirname(file), name)),
  native: (_, text) => [...text.matchAll(/^#include "(.*)"/gm)].map(([, name]) => `native/${name}`),
};

test.each(Object.keys(USES))('%s depends only downwards', (folder) => {
  const uses = sources(folder).flatMap(([file, text]) =>
    USES[folder](file, text).map((used) => [file, used]),
  );
  const rank = (file) => LAYERS.indexOf(layerOf(file));
  expect(uses.length).toBeGreaterThan(100);
  expect(uses.filter(([file, used]) => rank(file) < 0 || rank(used) > rank(file))).toEqual([]);
});

test('only bindings and their support use Node-API', () => {
  const isBinding = ([file]) =>
    /binding\.(cc|h)$|^native\/(support\/|graph\/node_kind|addon)/.test(file);
  const users = sources('native').filter(([, text]) =>
    /#include (<napi|<node_api|".*binding|"support\/convert)/.test(text),
  );
  expect(users.length).toBeGreaterThan(10);
  expect(users.filter((user) => !isBinding(user)).map(([file]) => file)).toEqual([]);
});

// `__rte_node_register` is public in spite of its name, and the others here are attributes.
const PUBLIC = /__rte_(node_register|always_inline|noinline|cold|hot|unused|cache_aligned)\b/g;

test.each([
  ["DPDK's private functions", /__rte_\w+|\brte_mempool_(get_ops|ops_\w+)\b/],
  ["the insides of DPDK's rings", /->(rts_|hts_)?(prod|cons)\b/],
  ["the insides of DPDK's pools", /\bmem_list\b|\bRTE_MEMPOOL_(F_NON_IO|MZ_PREFIX)\b/],
  ["DPDK's private names for its objects", /\brte_(memzone|mempool|ring)_lookup\(/],
  ['patched imports', /\b(redirectImport|dl_iterate_phdr|mprotect)\b/],
  ["a driver's signal handler", /\bF_GETSIG\b/],
  ['libuv', /\buv_[a-z]\w+|\bnapi_get_uv_event_loop\b/],
  ["Node's private members", /(\.|\[['"])_handle\b|\bprocess\.binding\b/],
  ["V8's flags", /\bsetFlagsFromString\b/],
])('only workarounds use %s', (_, pattern) => {
  const users = [...sources('native'), ...sources('lib')]
    .filter(([, text]) => pattern.test(text.replace(/^\s*\/\/.*/gm, '').replace(PUBLIC, '')))
    .map(([file]) => file);
  expect(users.length).toBeGreaterThan(0);
  expect(users.filter((file) => layerOf(file) !== 'workarounds')).toEqual([]);
});

test('the examples use only the public API', () => {
  const isPublic = (file, name) =>
    /^node(:|-dpdk$)/.test(name) ||
    (name[0] === '.' && path.join(file, '..', name).startsWith('examples/'));
  const others = sources('examples').flatMap(([file, text]) =>
    imports(text).filter((name) => !isPublic(file, name)),
  );
  expect(others).toEqual([]);
});
