// net_tap's driver and the software engine, given the same rules and the same frames.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { ethernet, hex, ip } = require('../../support/frames');
const { check } = require('../support/check');
const { openTap } = require('../support/tap');

function transport(dstPort, srcPort = 1000) {
  const header = Buffer.alloc(26);
  header.writeUInt16BE(srcPort, 0);
  header.writeUInt16BE(dstPort, 2);
  // UDP's length, and TCP's data offset.
  header.writeUInt16BE(header.length, 4);
  header[12] = 5 << 4;
  return header;
}
const [V4, V6] = ['198.18.0.1', '2001:db8:1::1'];
const HOP_BY_HOP = Buffer.from([17, 0, 1, 4, 0, 0, 0, 0]);
const udp = (fields) => ip({ dst: V4, payload: transport(7), ...fields });

const FRAMES = {
  udp: udp(),
  dns: udp({ payload: transport(53) }),
  dnsReply: udp({ payload: transport(7, 53) }),
  tcp: udp({ protocol: 6, payload: transport(53) }),
  options: udp({ payload: transport(53), options: Buffer.alloc(4, 1) }),
  fragment: udp({ payload: transport(53), fragment: 100 }),
  private: udp({ src: '10.1.2.3' }),
  privateDns: udp({ src: '10.200.0.1', payload: transport(53) }),
  neighbour: udp({ dst: '198.18.0.2' }),
  udp6: udp({ dst: V6 }),
  dns6: udp({ dst: V6, payload: transport(53) }),
  hopByHop: udp({ dst: V6, protocol: 0, payload: Buffer.concat([HOP_BY_HOP, transport(53)]) }),
  far6: udp({ dst: '2001:db8:2::1' }),
  vlan5: udp({ vlans: [5] }),
  vlan100: udp({ vlans: [100], payload: transport(53) }),
  otherMac: udp({ dstMac: '02:00:00:00:00:aa' }),
  notIp: ethernet(0x88b5, Buffer.alloc(46)),
};

const rule = (pattern, action = 'drop', priority = 1) =>
  `priority ${priority} ingress pattern ${pattern} / end actions ${action} / end`;
const PRIVATE = 'eth / ipv4 src spec 10.0.0.0 src prefix 8';

/** Rules, the frames that they drop, and any more in software, which alone looks behind a tag. */
const CASES = [
  [[rule('eth / ipv4 / udp dst is 53')], ['dns', 'options', 'privateDns'], ['vlan100']],
  [[rule('eth / ipv4 / udp src is 53')], ['dnsReply']],
  [[rule('eth / ipv4 / tcp dst is 53')], ['tcp']],
  [[rule('eth / ipv4 proto is 6')], ['tcp']],
  [[rule(PRIVATE)], ['private', 'privateDns']],
  [[rule('eth / ipv4 dst is 198.18.0.2')], ['neighbour']],
  [[rule('eth / ipv6')], ['udp6', 'dns6', 'hopByHop', 'far6']],
  [[rule('eth / ipv6 / udp dst is 53')], ['dns6', 'hopByHop']],
  [[rule('eth / ipv6 dst spec 2001:db8:2:: dst prefix 48')], ['far6']],
  [[rule('eth dst is 02:00:00:00:00:aa')], ['otherMac']],
  [[rule(PRIVATE, 'drop', 2), rule('eth / ipv4 / udp dst is 53', 'queue index 0')], ['private']],
  [
    [rule(PRIVATE, 'drop', 2), rule(PRIVATE, 'passthru')],
    ['private', 'privateDns'],
  ],
];

const kernelFilters = () =>
  execFileSync('tc', ['filter', 'show', 'dev', 't0', 'parent', '1:'], { encoding: 'utf8' });

/** `missing` names the frames that do not arrive. */
async function open() {
  const { eal, tap, deliver } = await openTap(1);
  const names = new Map(Object.entries(FRAMES).map(([name, bytes]) => [hex([bytes])[0], name]));
  const missing = async () => {
    const [frames] = await deliver(Object.values(FRAMES));
    const arrived = hex(frames).map((text) => names.get(text) ?? assert.fail(`altered: ${text}`));
    assert.equal(new Set(arrived).size, arrived.length);
    return Object.keys(FRAMES).filter((name) => !arrived.includes(name));
  };
  return { eal, tap, missing };
}

check('both drop and pass the same frames, also after a restart', {}, async () => {
  const { eal, tap, missing } = await open();
  const [found, expected] = [{}, {}];
  for (const [rules, inBoth, tagged = []] of CASES) {
    for (const engine of ['hardware', 'software']) {
      await tap.flows.createBulk(rules, { engine });
      const before = await missing();
      await tap.stop();
      await tap.start();
      const dropped = engine === 'software' ? [...inBoth, ...tagged] : inBoth;
      const key = `${engine}: ${rules.join('; ')}`;
      found[key] = [before, await missing(), kernelFilters().includes('flower')].join(' ');
      expected[key] = [dropped, dropped, engine === 'hardware'].join(' ');
      await tap.flows.flush();
    }
  }
  assert.deepEqual(found, expected);
  assert.deepEqual(await missing(), []);
  await eal.close();
});

check('auto puts in software what the driver would match wrongly', {}, async () => {
  const { eal, tap, missing } = await open();
  for (const [pattern, dropped] of [
    ['eth / vlan vid is 5', ['vlan5']],
    ['eth / vlan vid is 5 / ipv4', ['vlan5']],
    ['eth / vlan vid is 100 / ipv4', ['vlan100']],
    ['eth / ipv4 proto spec 4 proto mask 252', ['tcp']],
  ]) {
    const { engine } = await tap.flows.create(rule(pattern));
    assert.deepEqual([engine, await missing()], ['software', dropped], pattern);
    await tap.flows.flush();
  }
  await eal.close();
});
