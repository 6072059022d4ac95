const { useEal } = require('../support/eal');

const t = useEal();
const macOf = (n) => (0x020000000000 + n).toString(16).padStart(12, '0').match(/../g).join(':');
const dotted = (n) => [n >>> 24, (n >> 16) & 255, (n >> 8) & 255, n & 255].join('.');
let port;

beforeEach(async () => {
  [port] = (await t.init({ vdevs: ['net_null0'] })).ports;
});

describe('load', () => {
  test.each([
    ['IPv4', (n) => `${dotted((16 << 24) + n * 512)}/24`],
    [
      'IPv6',
      (n) => `2001:${(1 + (n >> 12)).toString(16)}:${(0x1000 + (n & 0xfff) * 2).toString(16)}::/48`,
    ],
  ])('takes a million %s routes', async (_, prefixOf) => {
    const routes = t.routes();
    const macs = Array.from({ length: 97 }, (__, n) => macOf(n));
    await routes.load(
      (function* () {
        for (let n = 0; n < 1e6; n++) yield { prefix: prefixOf(n), port, mac: macs[n % 97] };
      })(),
    );
    expect(routes.size).toBe(1e6);
    for (let n = 0; n < 1e6; n += 997) {
      const start = prefixOf(n).split('/')[0];
      expect(routes.lookup(start)).toMatchObject({ prefix: prefixOf(n), mac: macs[n % 97] });
      routes.delete(prefixOf(n));
      expect(routes.lookup(start)).toBeUndefined();
    }
  });
});
