// A kernel interface with an MTU under 1500, behind each driver that can work on one.
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess } = require('../support/process');

/** Gives the port's MTU and the interface's after each step. */
async function live({ Eal }, { devargs, name }) {
  const { readFileSync } = require('node:fs');
  const eal = await Eal.init({ vdevs: [devargs] });
  const [port] = eal.ports;
  const look = () => [port.mtu, Number(readFileSync(`/sys/class/net/${name}/mtu`))];
  const seen = { added: look() };
  for (const [step, options] of [
    ['started', {}],
    ['again', {}],
    ['asked', { mtu: 1450 }],
    ['after', {}],
  ]) {
    await port.start(options);
    seen[step] = look();
    await port.stop();
  }
  await eal.close();
  return seen;
}

describeAsRoot('an interface with an MTU of 1400', () => {
  const makeNamespace = useNamespaces();

  test.each([
    ['net_af_packet0,iface=v0', 'v0', 1450],
    ['net_tap0,iface=t0', 't0', 1450],
    // This driver cannot set an MTU.
    ['net_pcap0,iface=v0', 'v0', 1400],
    ['net_pcap0,rx_iface=v0,tx_iface=v0', 'v0', 1400],
  ])('is raised by %s only when asked', async (devargs, name, raised) => {
    const { exec, prefix } = makeNamespace();
    exec('ip link add v0 up mtu 1400 type veth peer name v1');
    exec('ip tuntap add t0 mode tap multi_queue');
    exec('ip link set t0 mtu 1400');
    const kept = [1400, 1400];
    expect(await inProcess(live, { devargs, name }, { prefix })).toEqual({
      added: kept,
      started: kept,
      again: kept,
      asked: [1450, raised],
      after: kept,
    });
  });
});
