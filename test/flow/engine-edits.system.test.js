const { execFileSync } = require('node:child_process');
const { cat, bytes } = require('../packet/samples');
const { useEal } = require('../support/eal');
const { loop } = require('./engine-frames');
const { build } = require('./plain-frames');
const { outer, vxlanEncap, nvgreOf, gtpOf, NOTHING } = require('./tunnels');

const dpdk = useEal();

test('tshark decodes what is encapsulated', async () => {
  const inner = outer(4, { src: '10.0.0.1', dstPort: 61000, noSum: false, payload: bytes(1, 2) });
  const raw = (fields) => ({ type: 'raw_encap', data: build(outer(4, fields)) });
  const [port] = await dpdk.ports(['net_ring0']);
  const frames = [];
  for (const actions of [
    [vxlanEncap(4, { vlan: 7 })],
    [vxlanEncap(6)],
    [raw(nvgreOf(NOTHING, 0))],
    [{ type: 'raw_decap', size: 14 }, raw(gtpOf(NOTHING))],
  ]) {
    const flow = await port.flows.create({ pattern: [], actions }, { engine: 'software' });
    frames.push(...loop(port, [build(inner)]).map(({ frame }) => frame));
    await flow.destroy();
  }
  const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
  const capture = cat(
    words(0xa1b2c3d4, 0x00040002, 0, 0, 65535, 1),
    frames.flatMap((frame) => [words(0, 0, frame.length, frame.length), frame]),
  );
  const fields = ['frame.protocols', 'vxlan.vni', 'ip.checksum.status', '_ws.malformed'];
  const args = `-o ip.check_checksum:TRUE -T fields ${fields.map((name) => `-e ${name}`).join(' ')}`;
  // Node gives a child a socket for stdin, which tshark does not read.
  const output = execFileSync('sh', ['-c', `cat | tshark -r - ${args}`], {
    input: capture,
    stdio: 'pipe',
  });
  expect(`${output}`.trimEnd().split(/\t*\n/)).toEqual([
    'eth:ethertype:vlan:ethertype:ip:udp:vxlan:eth:ethertype:ip:udp:data\t66051\t1,1',
    'eth:ethertype:ipv6:udp:vxlan:eth:ethertype:ip:udp:data\t66051\t1',
    'eth:ethertype:ip:gre:eth:ethertype:ip:udp:data\t\t1,1',
    'eth:ethertype:ip:udp:gtp:ip:udp:data\t\t1,1',
  ]);
});
