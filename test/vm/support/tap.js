// A net_tap port, and frames that reach it through the kernel's TC filters.
const fs = require('node:fs');
const { setTimeout: sleep } = require('node:timers/promises');
const { Eal } = require('node-dpdk');
const { ethernet } = require('../../support/frames');
const { requireGuest } = require('./guest');
const { until } = require('./traffic');

/** No rule matches it. */
const MARKER = ethernet(0x88b6, Buffer.alloc(46));

async function openTap(rxQueues) {
  requireGuest();
  fs.writeFileSync('/proc/sys/net/ipv6/conf/default/disable_ipv6', '1');
  const eal = await Eal.init({ vdevs: ['net_tap0,iface=t0'], memory: 128 });
  const [tap] = eal.ports;
  await tap.start({ rxQueues });
  // This kernel lets net_af_packet attach only to an interface that is up.
  const [kernel] = await eal.addDevice('net_af_packet0,iface=t0,qdisc_bypass=0');
  await kernel.start();

  /** Has the kernel send frames to the port, and returns those that arrive, by queue. */
  async function deliver(frames) {
    await kernel.stop();
    await kernel.start();
    await sleep(200);
    kernel.send([...frames, MARKER]);
    const queues = Array.from({ length: rxQueues }, () => []);
    const poll = () => queues.forEach((seen, queue) => seen.push(...tap.receive({ queue })));
    await until('the marker', () => {
      poll();
      return queues.flat().some((frame) => frame.equals(MARKER));
    });
    // The software engine may have left some in a queue that was read before.
    poll();
    return queues.map((seen) => seen.filter((frame) => !frame.equals(MARKER)));
  }
  return { eal, tap, deliver };
}

module.exports = { openTap };
