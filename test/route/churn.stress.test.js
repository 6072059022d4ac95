// Routes change on the main thread while an lcore forwards.
const { nodes } = require('node-dpdk');
const { receiveCount, useEal } = require('../support/eal');
const { hex, ip } = require('../support/frames');
const { format, near, prefixNear } = require('../support/prefixes');
const { seeded } = require('../support/random');
const { RouteModel, forward } = require('../support/route-model');

const t = useEal();
const macOf = (n) => `02:00:00:00:${n.toString(16).padStart(4, '0').replace(/../, '$&:')}`;

async function startRouter(source, routes) {
  const graph = t.graph({ source, route: nodes.route(routes, { next: 'tx' }), tx: nodes.tx() });
  await graph.start({ idle: 'poll' });
  return graph;
}

test('each packet sent after a change goes where the model says', async () => {
  const random = seeded('churn');
  const anchors = ['10.0.0.0', '10.0.1.255', '2001:db8::', '2001:db8:0:ff::ffff'];
  const [input, output] = await t.ports(['net_ring0', 'net_ring1']);
  const [routes, model, added] = [t.routes(), new RouteModel(), []];
  const set = (prefix) => {
    const hop = { port: output, mac: macOf(random.below(500)) };
    routes.add(prefix, hop);
    model.set(prefix, hop);
  };
  set('0.0.0.0/0');
  set('::/0');
  await startRouter(nodes.rx({ ports: [input], burst: 64, next: 'route' }), routes);

  for (let round = 0; round < 300; round++) {
    for (let change = 0; change < 10; change++) {
      if (added.length > 200) {
        const [prefix] = added.splice(random.below(added.length), 1);
        expect(routes.delete(prefix)).toBe(model.delete(prefix));
      }
      added.push(prefixNear(random, anchors, 12));
      set(added.at(-1));
    }
    const frames = Array.from({ length: 100 }, () => ip({ dst: format(near(random, anchors)) }));
    input.send(frames);
    const expected = frames.map((frame) => forward(model, frame).frame);
    expect(hex(await receiveCount(output, 100))).toEqual(hex(expected));
  }
});
