const { execFileSync } = require('node:child_process');
const { Graph, nodes } = require('node-dpdk');
const { numbered } = require('../support/frames');

const source = (next) => nodes.generator({ packets: numbered(1), next });
const fork = (ipv4, other = 'end') => nodes.switch({ next: { ipv4, default: other } });
const end = nodes.drop();

test('Graphviz reads the DOT export, and shows any name as it was typed', () => {
  const odd = 'a"]; x -> y [\\N &lt; é\\';
  const dot = new Graph({
    [odd]: source('split'),
    split: fork('end', 'esc\x1b'),
    end,
    'esc\x1b': end,
  }).toDot();
  const drawn = JSON.parse(execFileSync('dot', ['-Tjson'], { input: dot }));
  const texts = (item) =>
    (item._ldraw_ ?? []).filter(({ op }) => op === 'T').map(({ text }) => text);
  const name = (id) => texts(drawn.objects[id])[0];
  expect(
    drawn.edges.map((edge) => [name(edge.tail), ...texts(edge), name(edge.head)]).sort(),
  ).toEqual([
    [odd, 'split'],
    ['split', 'default', 'esc\\x1b'],
    ['split', 'ipv4', 'end'],
  ]);
});
