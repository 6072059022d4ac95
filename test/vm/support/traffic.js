// Frames for the checks, and their way from one port to another.
const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');

/** Emulation is slow, and the host may be busy. */
const PATIENCE = 15_000;

/** `details` describes the state after a time-out. */
async function until(what, condition, details = () => '', patience = PATIENCE) {
  const deadline = performance.now() + patience;
  while (!condition()) {
    if (performance.now() > deadline) assert.fail(`timed out waiting for ${what} ${details()}`);
    await sleep(5);
  }
}

const macBytes = (mac) => Buffer.from(mac.replaceAll(':', ''), 'hex');

/** An Ethernet frame whose payload differs with `serial`. */
function frame({ src, dst, length = 64, serial = 0 }) {
  const bytes = Buffer.alloc(length);
  for (let i = 14; i < length; i++) bytes[i] = i * 7 + serial;
  macBytes(dst).copy(bytes, 0);
  macBytes(src).copy(bytes, 6);
  bytes.writeUInt16BE(0x88b5, 12);
  bytes.writeUInt16BE(serial, length - 2);
  return bytes;
}

/** The same around an IPv4 header. `to` is four numbers. */
function ipv4Frame({ to, ttl, ...rest }) {
  const bytes = frame(rest);
  bytes.writeUInt16BE(0x0800, 12);
  bytes.set([0x45, 0, 0, 0, 0, 0, 0, 0, ttl, 253, 0, 0, 192, 0, 2, 1, ...to], 14);
  bytes.writeUInt16BE(bytes.length - 14, 16);
  let sum = 0;
  for (let i = 14; i < 34; i += 2) sum += bytes.readUInt16BE(i);
  bytes.writeUInt16BE(0xffff - (sum % 0xffff || 0xffff), 24);
  return bytes;
}

async function startAll(ports, options) {
  for (const port of ports) await port.start(options);
  await until('the links', () => ports.every((port) => port.link().up));
}

async function collect(port, count, options) {
  const frames = [];
  await until(
    `${count} frames on ${port.name}`,
    () => frames.push(...port.receive(options)) >= count,
    () => `after ${frames.length}: ${JSON.stringify(port.stats())}`,
  );
  return frames;
}

/** Sends a frame of each length, and expects exactly those on the other port. */
async function expectDelivery(from, to, lengths = [60, 64, 65, 1000, 1514]) {
  const frames = lengths.map((length, serial) =>
    frame({ src: from.mac, dst: to.mac, length, serial }),
  );
  assert.equal(from.send(frames), frames.length);
  assert.deepEqual(await collect(to, frames.length), frames);
}

/** Starts two joined ports, and sends frames both ways. */
async function expectTraffic([a, b], options) {
  await startAll([a, b], options);
  await expectDelivery(a, b);
  await expectDelivery(b, a);
}

module.exports = { collect, expectDelivery, expectTraffic, frame, ipv4Frame, startAll, until };
