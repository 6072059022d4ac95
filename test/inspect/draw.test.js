const { execFileSync } = require('node:child_process');
const { drawGraph, Graph, Loop, nodes, snapshot } = require('node-dpdk');
const { expectMisuse, until, useEal } = require('../support/eal');
const { ipv4, ipv6, numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { save } = useScripts(t);

/** The lines of each box, and each arrow as its two ends' names and any label. */
function readDot(input) {
  const { objects, edges } = JSON.parse(execFileSync('dot', ['-Tjson'], { input }));
  const texts = (item) => (item._ldraw_ ?? []).flatMap(({ op, text }) => (op === 'T' ? text : []));
  const boxes = objects.map(texts);
  return { boxes, arrows: edges.map((e) => [boxes[e.tail][0], boxes[e.head][0], ...texts(e)]) };
}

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

const READERS = Object.entries({ dot: readDot, mermaid: readMermaid });

test.each(READERS)('%s shows the counters, also from a snapshot', async (format, read) => {
  await t.init();
  const graph = t.graph({
    make: nodes.generator({ packets: [ipv4(), ipv6()], count: 3000, next: 'switch' }),
    switch: nodes.switch({ next: { ipv4: 'end' } }),
    end: nodes.drop({ reason: 'seen' }),
  });
  await graph.start();
  await until(() => graph.stats().received === 3000);
  const [remote] = JSON.parse(JSON.stringify((await snapshot()).graphs));
  const costs = expect.stringMatching(/^[\d.]+ a call, [\d.,]+ cycles each$/);
  for (const source of [graph, remote]) {
    expect(read(drawGraph(source, { format }))).toEqual({
      boxes: [
        ['make', '(generator)', '3,000 packets'],
        ['switch', '3,000 packets', costs, '1,500 dropped as unmatched'],
        ['end', '(drop)', '1,500 packets', costs, '1,500 dropped as seen'],
      ],
      arrows: [
        ['make', 'switch'],
        ['switch', 'end', 'ipv4'],
      ],
    });
  }
  expect(drawGraph(graph, { counters: false })).toBe(graph.toDot());
});

test.each(READERS)('%s shows any name as text', (format, read) => {
  const names = [
    'a"]; x -> y [\\N &lt; é😀\\',
    '<img src=x> #35; %%{init}%%',
    '`**b**` _i_ $$x$$ fa:fa-car',
    'direction TB\\n',
    'end',
    '__proto__',
    'constructor',
    'new\nline\x1b[2J',
  ];
  const script = save(() => ({}));
  const chain = names.map((name, n) => [
    name,
    nodes.script(script, { next: { [name]: names[n + 1] ?? 'last' } }),
  ]);
  const make = nodes.generator({ packets: numbered(1), next: names[0] });
  const graph = new Graph(Object.fromEntries([['make', make], ...chain, ['last', nodes.drop()]]));
  const shown = names.with(-1, 'new\\x0aline\\x1b[2J');
  expect(read(drawGraph(graph, { format })).arrows).toEqual([
    ['make', shown[0]],
    ...shown.map((name, n) => [name, shown[n + 1] ?? 'last', name]),
  ]);
});

test("draws a loop with its module's counters", async () => {
  const ports = await t.ports(['net_ring0']);
  const module = save(({ defineLoop }) =>
    defineLoop({
      counters: ['taken'],
      setup:
        ({ rx, counters }) =>
        () =>
          counters.taken.add(rx[0].rxBurst().length),
    }),
  );
  const loop = t.track(new Loop(module, { ports }));
  ports[0].send(numbered(5));
  await loop.start();
  await until(() => loop.stats().received === 5);
  const [working, unsent] = readDot(drawGraph(loop)).boxes;
  expect(working).toEqual(['loop', '5 packets', '5 taken']);
  expect(unsent).toContain('5 dropped as unsent');
});

test('refuses other things and formats', async () => {
  const make = nodes.generator({ packets: numbered(1), next: 'end' });
  const graph = new Graph({ make, end: nodes.drop() });
  await expectMisuse(() => drawGraph(graph.stats()), /graph must be a Graph, a Loop or/);
  await expectMisuse(() => drawGraph(), /got undefined/);
  await expectMisuse(() => drawGraph(graph, { format: 'svg' }), /one of 'dot', 'mermaid'/);
});
