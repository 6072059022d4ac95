// The software engine under graphs, and between ports.
const { hex } = require('../support/frames');
const { describeAsRoot, useNamespaces } = require('../support/namespaces');
const { inProcess } = require('../support/process');
const { udp, onPort } = require('./support');

describeAsRoot('net_tap', () => {
  const makeNamespace = useNamespaces();

  test("auto makes a rule work whether or not the kernel has the driver's filters", async () => {
    const host = makeNamespace();
    host.exec('sysctl -qw net.ipv6.conf.default.disable_ipv6=1');
    const frames = hex([udp(1), udp(2)]);
    const result = await inProcess(
      async ({ Eal }, { rule, frames: sent }) => {
        const eal = await Eal.init({
          vdevs: ['net_tap0,iface=t0', 'net_af_packet0,iface=t0,qdisc_bypass=0'],
        });
        const [tap, kernel] = eal.ports;
        for (const port of eal.ports) await port.start();
        const misread = await tap.flows
          .create(rule.replace('ingress', 'egress'), { engine: 'hardware' })
          .catch(({ type }) => type);
        await tap.flows.create(rule);
        await new Promise((done) => setTimeout(done, 200));
        kernel.send(sent.map((frame) => Buffer.from(frame, 'hex')));
        const got = [];
        for (let tries = 0; got.length === 0 && tries < 1000; tries++) {
          await new Promise((done) => setTimeout(done, 5));
          got.push(...tap.receive());
        }
        await eal.close();
        return { misread, got: got.map((frame) => frame.toString('hex')) };
      },
      { rule: onPort(1, 'drop'), frames },
      { prefix: host.prefix },
    );
    expect(result).toEqual({ misread: 'attrEgress', got: frames.slice(1) });
  });

  test('the driver is not given patterns that it would take and then match wrongly', async () => {
    const causes = await inProcess(
      async ({ Eal }, items) => {
        const eal = await Eal.init({ vdevs: ['net_tap0'] });
        await eal.port(0).start();
        const found = [];
        for (const text of items) {
          const rule = `ingress pattern eth / ${text} / end actions drop / end`;
          const error = await eal
            .port(0)
            .flows.create(rule, { engine: 'hardware' })
            .catch((e) => e);
          found.push(error.code === 'ENOTSUP' && error.item === 1 ? error.reason : 'taken');
        }
        await eal.close();
        return found;
      },
      ['vlan vid is 5', 'ipv6 proto is 0', 'ipv4 proto spec 16 proto mask 240', 'ipv4 proto is 6'],
      { prefix: makeNamespace().prefix },
    );
    const expected = ['VLAN tags', 'IP protocols', 'IP protocols', 'taken'];
    expect(causes).toEqual(expected.map((text) => expect.stringContaining(text)));
  });
});
