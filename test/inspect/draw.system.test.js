const { execFileSync } = require('node:child_process');
const { drawGraph, Loop } = require('node-dpdk');
const { until, useEal } = require('../support/eal');
const { numbered } = require('../support/frames');
const { useScripts } = require('../support/scripts');
const { testFormat } = require('./drawings');

const t = useEal();
const { save } = useScripts(t);

/** The lines of each box, and each arrow as its two ends' names and any label. */
function readDot(input) {
  const { objects, edges } = JSON.parse(execFileSync('dot', ['-Tjson'], { input }));
  const texts = (item) => (item._ldraw_ ?? []).flatMap(({ op, text }) => (op === 'T' ? text : []));
  const boxes = objects.map(texts);
  return { boxes, arrows: edges.map((e) => [boxes[e.tail][0], boxes[e.head][0], ...texts(e)]) };
}

testFormat(t, 'dot', readDot);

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
