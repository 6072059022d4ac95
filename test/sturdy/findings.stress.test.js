// findings.test.js forces one such meeting. Here the threads meet wherever they happen to.
const { inProcess } = require('../support/process');

test('route tables are built while another thread frees pools', async () => {
  const failures = await inProcess(async ({ Eal, Mempool, RouteTable }) => {
    const eal = await Eal.init({ vdevs: ['net_null0'] });
    const route = { prefix: '10.0.0.0/8', port: eal.port(0), mac: '02:00:00:00:00:01' };
    const routes = new RouteTable();
    const found = [];
    let [churning, loads] = [true, 0];
    const loading = (async () => {
      for (; churning; loads++)
        await routes.load([route], { replace: true }).catch((error) => found.push(error.message));
    })();
    for (
      const end = Date.now() + 5000;
      Date.now() < end || loads < 20;
      await new Promise(setImmediate)
    ) {
      const pools = Array.from({ length: 20 }, () => new Mempool({ capacity: 1, dataRoom: 64 }));
      for (const pool of pools) pool.close();
    }
    churning = false;
    await loading;
    await eal.close();
    return found;
  });
  expect(failures).toEqual([]);
});
