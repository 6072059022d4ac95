// V8's timers cannot be shortened, so this takes ten seconds.
const { inProcess } = require('../../support/process');
const { useScripts } = require('../../support/scripts');

const { simple } = useScripts();

test("an lcore is spared V8's compaction of a new heap, due after eight seconds", async () => {
  const watcher = simple(({ post }) => {
    const profiler = new (require('node:v8').GCProfiler)();
    // Loading may itself cause a collection.
    setTimeout(() => profiler.start(), 3000);
    setTimeout(() => post(profiler.stop().statistics.map(({ gcType }) => gcType)), 10_000);
    return () => undefined;
  });
  const collections = await inProcess(async ({ Eal, Graph, nodes }, watcher) => {
    const eal = await Eal.init();
    const graph = new Graph({
      watch: nodes.script(watcher, { source: true, next: 'end' }),
      end: nodes.drop(),
    });
    await graph.start();
    const [{ data }] = await require('node:events').once(graph, 'message');
    await eal.close();
    return data;
  }, watcher);
  expect(collections.filter((type) => type !== 'Scavenge')).toEqual([]);
});
