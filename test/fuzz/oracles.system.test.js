// Parsers beside another program's, or beside DPDK itself.
const { spawnSync } = require('node:child_process');
const { buffer } = require('node:stream/consumers');
const fc = require('fast-check');
const { capture } = require('node-dpdk');
const { mixedFrames } = require('../inspect/support');
const { useEal } = require('../support/eal');
const { readPcap, toPcap, useScratch } = require('../support/files');
const { hex } = require('../support/frames');

const t = useEal();
const file = useScratch();

test('a filter is refused when tcpdump refuses it, and else picks the same frames', async () => {
  const [port] = await t.ports(['net_ring0']);
  const frames = mixedFrames(60);
  // Whole keywords and numbers only, as libpcap would look any other word up as a host's name.
  const term = fc.constantFrom(
    ...['udp', 'tcp', 'ip6', 'arp', 'vlan', 'vlan 7', 'mpls', 'port 53', 'src portrange 1100-1200'],
    ...['net 10.0.2.0/23', 'greater 100', 'ip[8] / ip[1] > 0', 'ether[len - 1] & 1 = 0'],
  );
  const slip = fc.constantFrom('(', ')', 'and', 'port', '70000', '[', '= 1', 'ip[0] / 0 = 1');
  const step = fc.tuple(fc.constantFrom('and', 'or', 'and not', 'or not'), term);
  const words = fc.tuple(
    term,
    fc.array(fc.oneof({ arbitrary: step, weight: 6 }, slip), { maxLength: 4 }),
  );

  const outcomes = new Set();
  const input = file('all.pcap', toPcap(frames));
  const property = fc.asyncProperty(words, async (parts) => {
    const filter = parts.flat(2).join(' ');
    const tcpdump = spawnSync('sh', ['-c', 'tcpdump -r - -w - "$1" <"$0"', input, filter]);
    outcomes.add(tcpdump.status);
    const stream = await capture(port, { filter, direction: 'rx' }).catch((error) => error);
    if (tcpdump.status !== 0) return expect(stream.code).toBe('EINVAL');
    port.send(frames);
    port.receive({ max: frames.length });
    await stream.stop();
    const picked = (bytes) => hex(readPcap(file('picked', bytes)));
    expect(picked(await buffer(stream))).toEqual(picked(tcpdump.stdout));
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
  expect([...outcomes].sort()).toEqual([0, 1]);
});
