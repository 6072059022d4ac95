const fs = require('node:fs');
const { tmpdir } = require('node:os');
const path = require('node:path');
const testing = require('node-dpdk/testing');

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

function toPcap(frames, linkType = 1) {
  const bytes = testing.toPcap(frames);
  bytes.writeUInt32LE(linkType, 20);
  return bytes;
}

/** net_pcap leaves its output empty until it sends or stops. */
function readPcap(file) {
  return fs.statSync(file).size === 0 ? [] : testing.readPcap(file).map(({ data }) => data);
}

module.exports = { useScratch, toPcap, readPcap };
