// Parsers beside another program's, or beside DPDK itself.
const { BlockList, isIP } = require('node:net');
const fc = require('fast-check');
const { FlowClassifier, Packet, subnet } = require('node-dpdk');
const { useEal } = require('../support/eal');
const { scaled } = require('../support/scale');
const { mutated } = require('./text');

const t = useEal();

test('a prefix is read as node:net reads it, and holds the same addresses', () => {
  const hosts = ['10.1.2.3', '10.129.0.1', '192.0.2.255', '2001:db8::1', '2001:db8:8000::1', '::2'];
  const samples = ['10.1.0.0/16', '10.0.2.3/9', '192.0.2.255', '2001:db8::/33', '::0.0.0.3/127'];
  const property = fc.property(mutated(samples), (text) => {
    const [, address = '', digits] = /^([^/%]*)(?:\/(0|[1-9]\d*))?$/.exec(text) ?? [];
    const family = isIP(address);
    const bits = family === 4 ? 32 : 128;
    const length = Number(digits ?? bits);
    if (!family || length > bits) return expect(() => subnet(text)).toThrow(RangeError);

    const name = `ipv${family}`;
    const list = new BlockList();
    list.addSubnet(address, length, name);
    for (const src of [address, ...hosts.filter((host) => isIP(host) === family)]) {
      const header = Packet.build({ [name]: { src } })[name];
      expect(header.srcIn(subnet(text))).toBe(list.check(src, name));
    }
  });
  fc.assert(property, { seed: 1, numRuns: scaled(500, 3000) });
});

test("a classifier's rules survive being written to a file of either kind", () => {
  const number = (max) => fc.tuple(fc.nat(max), fc.boolean());
  const show = ([value, inHex]) => (inHex ? `0x${value.toString(16)}` : value);
  const pair = (max) => fc.tuple(number(max), number(max));
  const masked = ([[value], [mask]]) => ({ value, mask });
  const range = ([[from], [to]]) => ({ from, to });
  const prefix = (ip, bits) => fc.tuple(ip, fc.nat(bits)).map((parts) => parts.join('/'));
  const ends = [prefix(fc.ipV4(), 32), prefix(fc.ipV6(), 128)].map((one) => fc.tuple(one, one));
  const ports = pair(0xffff).map((both) => both.sort(([a], [b]) => a - b));
  const line = fc.tuple(fc.oneof(...ends), ports, ports, pair(255), fc.option(number(2 ** 32 - 1)));

  const property = fc.property(line, fc.constantFrom(' ', '\t', '  '), (fields, blank) => {
    const [[src, dst], from, to, protocol, priority] = fields;
    const columns = [src, dst, ...[from, to].map((both) => both.map(show).join(' : '))];
    columns.push(protocol.map(show).join('/'), priority ? show(priority) : '');
    const port = priority ? masked : range;
    expect(FlowClassifier.parseRules(`${priority ? '' : '@'}${columns.join(blank)}`)).toEqual([
      {
        ...{ src, dst, srcPort: port(from), dstPort: port(to) },
        ...{ protocol: masked(protocol), priority: priority?.[0] },
      },
    ]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('the arguments that get through to net_null are ones that it starts with', async () => {
  const eal = await t.init();
  let added = 0;
  const samples = ['size=64', 'size=0x100,copy=1', 'no-rx=1,size=9000', 'copy=0,no-rx=0'];
  const property = fc.asyncProperty(mutated(samples), async (text) => {
    const result = await eal.addDevice(`net_null0,${text}`).catch((error) => error);
    if (!Array.isArray(result)) return expect(result.name).toMatch(/^(Range|Type)Error$/);
    added++;
    await result[0].close();
  });
  await fc.assert(property, { seed: 1, numRuns: 1500 });
  expect(added).toBeGreaterThan(20);
});
