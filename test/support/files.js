const fs = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');

/** Returns a function from a name, and optionally contents, to a path in a scratch folder. */
function useScratch() {
  let folder;
  beforeAll(() => (folder = fs.mkdtempSync(path.join(tmpdir(), 'node-dpdk-'))));
  afterAll(() => fs.rmSync(folder, { recursive: true }));
  return (name, contents) => {
    const file = path.join(folder, name);
    if (contents !== undefined) fs.writeFileSync(file, contents);
    return file;
  };
}

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

function toPcap(frames, linkType = 1) {
  const records = frames.flatMap((frame) => [words(0, 0, frame.length, frame.length), frame]);
  return Buffer.concat([words(0xa1b2c3d4, 0x00040002, 0, 0, 262144, linkType), ...records]);
}

function readPcap(file) {
  const bytes = fs.readFileSync(file);
  const frames = [];
  for (let at = 24; at < bytes.length; at += 16 + frames.at(-1).length) {
    frames.push(bytes.subarray(at + 16, at + 16 + bytes.readUInt32LE(at + 8)));
  }
  return frames;
}

module.exports = { useScratch, toPcap, readPcap };
