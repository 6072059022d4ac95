const { drawGraph, Graph, nodes } = require('node-dpdk');
const { expectMisuse, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');
const { testFormat } = require('./drawings');

const t = useEal();

/** By Mermaid's manual: text in quotes, `<br/>` between lines, and `#35;` for a character. */
function readMermaid(text) {
  const [head, ...statements] = text.trimEnd().split('\n');
  expect(head).toBe('flowchart LR');
  const decode = (line) => {
    expect(line.replace(/#\d+;/g, '')).not.toMatch(/["#&<>`*$%:;\\[\]|]|direction |\b_|_\b/);
    const decoded = line.replace(/#(\d+);/g, (_, code) => String.fromCodePoint(code));
    // These would begin a formula, an icon or a new line, even so.
    expect(decoded).not.toMatch(/\$\$|:fa-|\\n/);
    return decoded.replaceAll('\u2060', '');
  };
  const boxes = new Map();
  const arrows = [];
  for (const statement of statements) {
    const box = /^ {2}(n\d+)\(?\["(.*)"\]\)?$/.exec(statement);
    if (box) boxes.set(box[1], box[2].split('<br/>').map(decode));
    else {
      const [, from, label, to] = /^ {2}(n\d+) -->(?:\|"(.*)"\|)? (n\d+)$/.exec(statement);
      arrows.push([boxes.get(from)[0], boxes.get(to)[0], ...(label ? [decode(label)] : [])]);
    }
  }
  return { boxes: [...boxes.values()], arrows };
}

testFormat(t, 'mermaid', readMermaid);

test('refuses other things and formats', async () => {
  const make = nodes.generator({ packets: numbered(1), next: 'end' });
  const graph = new Graph({ make, end: nodes.drop() });
  await expectMisuse(() => drawGraph(graph.stats()), /graph must be a Graph, a Loop or/);
  await expectMisuse(() => drawGraph(), /got undefined/);
  await expectMisuse(() => drawGraph(graph, { format: 'svg' }), /one of 'dot', 'mermaid'/);
});
