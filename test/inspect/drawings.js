const { drawGraph, Graph, nodes, snapshot } = require('node-dpdk');
const { until } = require('../support/eal');
const { ipv4, ipv6, numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');

/** The tests that every format has. `read` gives the boxes and arrows of a drawing. */
function testFormat(t, format, read) {
  const { save } = useScripts(t);

  test(`${format} shows the counters, also from a snapshot`, async () => {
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

  test(`${format} shows any name as text`, () => {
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
}

module.exports = { testFormat };
