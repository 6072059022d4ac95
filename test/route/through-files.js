const { nodes } = require('node-dpdk');
const { totalDropped, until } = require('../support/eal');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { hex } = require('../support/frames');
const { RouteModel, forward } = require('../support/route-model');

const ROUTES = [
  ['198.18.0.0/16', 1],
  ['198.18.7.128/25', 2],
  ['128.0.0.0/1', 2],
  ['2001:db8::/32', 1],
  ['2001:db8:7::1/128', 2],
  ['8000::/1', 2],
];

/** Returns a function that routes frames from a file to two others, with MTUs of 9000 and 1280. */
function useRouting(t) {
  const file = useScratch();
  return async (frames) => {
    const [input, ...outputs] = [file('in', toPcap(frames)), file('out1'), file('out2')];
    const { ports } = await t.init({
      vdevs: [
        `net_pcap0,rx_pcap=${input}`,
        ...outputs.map((out, n) => `net_pcap${n + 1},tx_pcap=${out}`),
      ],
    });
    await Promise.all([
      ports[0].start(),
      ports[1].start({ mtu: 9000 }),
      ports[2].start({ mtu: 1280 }),
    ]);
    ports[2].setMac('02:00:00:00:02:02');

    const [routes, model] = [t.routes(), new RouteModel()];
    ROUTES.forEach(([prefix, id], n) => {
      const hop = { port: ports[id], mac: `02:aa:00:00:00:0${n}` };
      routes.add(prefix, hop);
      model.set(prefix, hop);
    });
    const graph = t.graph({
      rx: nodes.rx({ ports: [ports[0]], burst: 100, next: 'route' }),
      route: nodes.route(routes, { next: 'tx' }),
      tx: nodes.tx(),
    });
    await graph.start();
    await until(() => graph.stats().received === frames.length);
    await graph.stop();

    const expected = { out: [[], []], dropped: {} };
    for (const result of frames.map((frame) => forward(model, frame))) {
      if (typeof result === 'string')
        expected.dropped[result] = (expected.dropped[result] ?? 0) + 1;
      else expected.out[result.port.id - 1].push(result.frame.toString('hex'));
    }
    const stats = graph.stats();
    expect({ out: outputs.map((out) => hex(readPcap(out))), dropped: stats.dropped }).toEqual(
      expected,
    );
    expect(stats.forwarded + totalDropped(stats)).toBe(frames.length);
    return stats;
  };
}

module.exports = { useRouting };
