// tshark judges what software offloads wrote, and so also the model that other tests compare with.
const { execFileSync } = require('node:child_process');
const { useEal } = require('../support/eal');
const { useScratch } = require('../support/files');
const { seeded } = require('../support/random');
const { randomCase } = require('./model');

const t = useEal();
const file = useScratch();

test('tshark finds every checksum right, and the data in sequence', async () => {
  const [port] = await t.ports([`net_pcap0,tx_pcap=${file('out.pcap')}`]);
  const random = seeded('tshark');
  const counts = [];
  for (let n = 0; n < 100; n++) {
    const { input, options, wire } = randomCase(random);
    const txIpChecksum = input.includes(Buffer.from([192, 0, 2, 1, 198, 18, 0, 1]));
    port.send([input], { ...options, txIpChecksum, txL4Checksum: true });
    counts.push(wire.length);
  }
  await port.stop();

  const settings = [
    ...['ip', 'tcp', 'udp'].map((name) => `${name}.check_checksum:TRUE`),
    'sctp.checksum:CRC-32C',
  ];
  const fields = [
    'tcp.seq_raw',
    'tcp.len',
    ...['ip', 'tcp', 'udp', 'sctp'].map((name) => `${name}.checksum.status`),
  ];
  const words = [
    ...['-r', file('out.pcap'), '-T', 'fields'],
    ...settings.flatMap((setting) => ['-o', setting]),
    ...fields.flatMap((field) => ['-e', field]),
  ];
  const rows = execFileSync('tshark', words, { stdio: ['ignore', 'pipe', 'ignore'] })
    .toString()
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
  // 1 is "good": for the transport, and for IPv4 where there is one.
  expect(new Set(rows.map((row) => row.slice(2).join('')))).toEqual(new Set(['1', '11']));
  for (const count of counts) {
    const run = rows.splice(0, count).map((row) => row.map(Number));
    expect(run.slice(1).map(([seq]) => seq)).toEqual(
      run.slice(0, -1).map(([seq, length]) => (seq + length) >>> 0),
    );
  }
  expect(rows).toEqual([]);
});
