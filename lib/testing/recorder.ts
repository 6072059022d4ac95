// The script that stands before each end of a graph under test. It copies packets out at once and
// passes them on, so it holds no mbuf and has no ring to overflow.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineNode } from '../graph/script/define';

const LENGTH_SIZE = 2;
/** Just holds the longest frame: Node takes in a thousand messages before a timer can end the run. */
const CHUNK_SIZE = 2 ** 16 + LENGTH_SIZE;

/** The frames in one of its messages, each of which follows its length. */
export function* recordedFrames(message: unknown): Generator<Buffer> {
  const { buffer, byteOffset, length } = message as Uint8Array;
  const chunk = Buffer.from(buffer, byteOffset, length);
  for (let at = 0; at < chunk.length;) {
    const start = at + LENGTH_SIZE;
    at = start + chunk.readUInt16LE(at);
    yield chunk.subarray(start, at);
  }
}

export default defineNode({
  edges: ['next'],
  setup({ edges, post }) {
    const chunk = Buffer.alloc(CHUNK_SIZE);
    let used = 0;
    // Other scripts may have filled the queue of messages.
    const unsent: Uint8Array[] = [];
    const flush = (): void => {
      if (used > 0) unsent.push(new Uint8Array(chunk.subarray(0, used)));
      used = 0;
      while (unsent.length > 0 && post(unsent[0])) unsent.shift();
    };
    return {
      packet(packet) {
        if (used + LENGTH_SIZE + packet.length > CHUNK_SIZE) flush();
        const start = chunk.writeUInt16LE(packet.length, used);
        used = start + packet.toBuffer().copy(chunk, start);
        return edges.next;
      },
      async teardown() {
        for (flush(); unsent.length > 0; flush()) await sleep(1);
      },
    };
  },
});
