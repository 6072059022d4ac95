// Running out of file descriptors.
const { useStarving, init, graphSteps } = require('./starving');

const expectRecovery = useStarving();

test('the EAL, a port on files and a graph', async () => {
  const failed = await expectRecovery({
    init,
    add: (s) =>
      s.eal.addDevice(
        `net_pcap0,rx_pcap=${process.env.SCRATCH}/in.pcap,tx_pcap=${process.env.SCRATCH}/out.pcap`,
      ),
    first: (s) => s.eal.port(0).start(),
    pause: (s) => s.eal.port(0).stop(),
    restart: (s) => s.eal.port(0).start(),
    ...graphSteps,
  });
  expect(failed).toEqual(expect.arrayContaining(['init', 'add', 'restart', 'start', 'interrupt']));
});
