// What the drivers that meet a peer on a Unix socket have in common.
import * as check from '../../support/check';
import { matching, type Rule } from './arguments';
import { dpdkFrom } from './driver';

/** Linux's `sun_path`, less its end mark. The drivers would cut a longer one short. */
export const MAX_SOCKET_PATH = 107;

export const socketPath: Rule = (name, value) => {
  if (Buffer.byteLength(value) <= MAX_SOCKET_PATH) return;
  throw check.outOfRange(name, `a path of up to ${MAX_SOCKET_PATH} bytes`, value);
};

const WITH_COLONS = /^(([\da-f]{1,2}:){5}[\da-f]{1,2}|([\da-f]{1,4}:){2}[\da-f]{1,4})$/i;
const WITH_OTHER_MARKS = /^(([\da-f]{1,2}-){5}[\da-f]{1,2}|([\da-f]{4}[-.]){2}[\da-f]{4})$/i;

/** The drivers take a random address in place of one that they cannot read. */
export const macAddress: Rule = (name, value) => {
  if (dpdkFrom(23.11) && WITH_OTHER_MARKS.test(value)) return;
  matching(WITH_COLONS, 'a MAC address, such as 02:00:00:00:00:01')(name, value);
};

export const DECIMAL_OR_HEX = /^([1-9]\d*|0|0x[\da-f]+)$/i;

/** Each passes every frame, sends chained mbufs, and gives a burst of any size. */
export const SOCKET_QUIRKS = { ignoresMac: true, takesChains: true, needsWholeBursts: false };
