const { nodes } = require('node-dpdk');
const { watch } = require('../../out/examples/support/report');
const { useEal } = require('../support/eal');
const { useScripts } = require('../support/scripts');

const t = useEal();
const { simple } = useScripts(t);

test('an example ends with the cause when it loses an lcore', async () => {
  await t.init({});
  const dying = simple(() => {
    setTimeout(() => Promise.reject(new Error('out of luck')), 200);
    return () => undefined;
  });
  const graph = t.graph({
    source: nodes.script(dying, { source: true, next: 'end' }),
    end: nodes.drop(),
  });
  await graph.start();
  const write = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  const watching = watch(graph, { json: true, signal: new AbortController().signal });
  await expect(watching.finally(() => write.mockRestore())).rejects.toThrow('out of luck');
});
