const { typeCheck } = require('../support/types');

const graph = (next, name) => `import { Graph, nodes } from 'node-dpdk';
  const graph = new Graph({ rx: nodes.rx({ ports: [], next: ${next} }), end: nodes.drop() });
  const packets: number = graph.stats().nodes.${name}.packets;`;
const names = typeCheck([graph("'ned'", 'end'), graph("'end'", 'edn'), graph('String(1)', 'end')]);

test('an unknown edge or node name is a compile error, unless the name is computed', () => {
  expect(names()).toEqual([
    [expect.stringContaining('"ned"')],
    [expect.stringContaining("'edn'")],
    [],
  ]);
});
