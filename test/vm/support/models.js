// A NIC of the guest of models, and the virtio NIC at the other end of its cable.
const assert = require('node:assert/strict');
const { Eal } = require('node-dpdk');
const { IGB, VIRTIO, VMXNET3 } = require('./guest');
const { until } = require('./traffic');

/** The needs of a check that uses them. */
const MODELS = { guest: 'models', hugepages: 256, vfio: [IGB, VMXNET3, ...VIRTIO] };

/** The peer is started, and has no offloads. */
async function openModel(address) {
  const eal = await Eal.init({ pci: [address, VIRTIO[[IGB, VMXNET3].indexOf(address)]] });
  const [port, peer] = eal.ports;
  await peer.start();
  peer.setPromiscuous(true);
  return { eal, port, peer };
}

/** What arrives on all the queues of a port, once that is `count` frames. */
async function arrivalsOn(port, count) {
  const arrivals = [];
  const poll = () => {
    for (let queue = 0; queue < port.config.rxQueues; queue++) {
      arrivals.push(...port.receiveWithMetadata({ queue }).map((each) => ({ ...each, queue })));
    }
    return arrivals.length >= count;
  };
  const details = () => `after ${arrivals.length}: ${JSON.stringify(port.stats())}`;
  await until(`${count} frames on ${port.name}`, poll, details);
  return arrivals;
}

/** Sends distinct frames, and gives the arrival of each, which must be unchanged. */
async function spread(from, to, frames, options) {
  assert.equal(from.send(frames, options), frames.length);
  const arrivals = await arrivalsOn(to, frames.length);
  assert.equal(arrivals.length, frames.length);
  return frames.map(
    (sent) => arrivals.find(({ frame }) => frame.equals(sent)) ?? assert.fail(sent.toString('hex')),
  );
}

module.exports = { MODELS, arrivalsOn, openModel, spread };
