const { typeCheck } = require('../support/types');

const body = `import { nodes } from 'node-dpdk';
  export async function check(): Promise<number> {
    const packets = [...testing.readPcap('in.pcap'), testing.tcp({ ack: true, vlan: 1 })];
    testing.writePcap('out.pcap', packets);
    const { out } = await testing.runNode(nodes.switch({ next: { udp: 'dns' } }), packets);
    testing.udp({ syn: true });
    return out.dns.length + out.web.length;
  }`;
const errors = typeCheck({
  'a.mts': `import * as testing from 'node-dpdk/testing'; ${body}`,
  'a.cts': `import testing = require('node-dpdk/testing'); ${body}`,
});

test('import and require both get the types, which know the names of edges and fields', () => {
  const expected = [expect.stringContaining("'syn'"), expect.stringContaining("'web'")];
  expect(errors()).toEqual({ 'a.mts': expected, 'a.cts': expected });
});
