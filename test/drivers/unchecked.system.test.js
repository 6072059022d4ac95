// What is assumed of a driver that is not in the table, on the strict test driver.
const { Graph, nodes } = require('node-dpdk');
const { until, useEal } = require('../support/eal');
const { hex, numbered } = require('../support/frames');
const { inProcess } = require('../support/process');
const { describeStrict, nic } = require('../support/strict');

describeStrict('an unchecked driver', () => {
  const dpdk = useEal();

  async function withWaiting(count) {
    const [port] = await dpdk.ports(['net_strict0']);
    port.setPromiscuous(true);
    nic(port).inject(numbered(count));
    return port;
  }

  test('is called so, once', async () => {
    const main = async ({ Eal }) => {
      require('./test/support/strict').loadStrict();
      const { ports } = await Eal.init({ vdevs: ['net_strict0', 'net_strict1', 'net_null0'] });
      return ports.map(({ info }) => info.checked);
    };
    const stderr =
      /^.*\[EUNCHECKED\] DpdkWarning: the driver net_strict is unchecked\n(?![^]*EUNCHECKED)/;
    expect(await inProcess(main, undefined, { stderr })).toEqual([false, false, true]);
  });

  test('gives as few frames as are asked for, in order, and a stop counts what was held', async () => {
    const port = await withWaiting(100);
    const sizes = [1, 7, 3, 31, 33, 2];
    const bursts = sizes.map((max) => port.receive({ max }));
    expect(bursts.map(({ length }) => length)).toEqual(sizes);
    expect(hex(bursts.flat())).toEqual(hex(numbered(77)));
    await port.stop();
    const { rxPackets, rxMissed } = port.stats();
    expect(rxPackets - rxMissed).toBe(77);
  });

  test.each([1, 7, 12])('feeds an rx node with a burst of %i', async (burst) => {
    const port = await withWaiting(50);
    const graph = dpdk.track(
      new Graph({ rx: nodes.rx({ ports: [port], burst, next: 'tx' }), tx: nodes.tx() }),
    );
    await graph.start();
    await until(() => graph.stats().forwarded === 50);
    expect(hex(nic(port).sent())).toEqual(hex(numbered(50)));
  });
});
