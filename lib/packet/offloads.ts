// What a packet keeps beside its bytes for offloads. native/packet/offloads.h tells what each means.
import * as check from '../support/check';
import type { Dissection } from './dissection';
import type { Frame } from './frame';
import { IpProtocol } from './numbers';
import { OffloadField as Field } from './offload-field';

/** The least size of each header whose checksum can be asked for. */
function leastHeader(protocol: number): number {
  if (protocol === IpProtocol.tcp) return 20;
  if (protocol === IpProtocol.udp) return 8;
  return protocol === IpProtocol.sctp ? 12 : 0;
}

function hasTransport(d: Dissection): boolean {
  const size = leastHeader(d.protocol);
  return size > 0 && !d.fragmented && d.transport(d.protocol, size) >= 0;
}

export function readOffload(frame: Frame, field: Field): number | undefined {
  frame.requireLive();
  return frame.store.offload(frame, field);
}

export function readVerdict(frame: Frame, field: Field): boolean | undefined {
  const verdict = readOffload(frame, field);
  return verdict === undefined ? undefined : verdict === 1;
}

const absent = (): undefined => undefined;

export function readTimestamp(frame: Frame): number | undefined {
  const high = readOffload(frame, Field.timestampHigh);
  // V8 leaves out a call that has never run, and need not box a result that is always a number.
  if (high === undefined) return absent();
  return (high >>> 0) * 2 ** 32 + ((readOffload(frame, Field.timestampLow) as number) >>> 0);
}

function write(frame: Frame, field: Field, value: number | undefined): void {
  frame.requireLive();
  frame.store.setOffload(frame, field, value);
}

export function writeTag(frame: Frame, field: Field, name: string, tci: number | undefined): void {
  if (tci !== undefined) check.integer(name, tci, 0, 0xffff);
  write(frame, field, tci);
}

function unsuitable(name: string, need: string, value: number | boolean): Error {
  const none = value === true ? 'false' : 'undefined';
  return check.outOfRange(name, `${none} for a packet that is not ${need}`, value);
}

/** All the requests of a packet are for one IP header: the outermost, when they are made. */
function request(d: Dissection, name: string, field: Field, value: number): void {
  const { frame } = d;
  const network = frame.store.offload(frame, Field.network);
  if (network !== undefined && network !== d.network) {
    throw new RangeError(
      `${name}: checksums cannot be computed beside those of a request that was made for another IP header; ` +
        'clear txIpChecksum, txL4Checksum and txSegmentSize first',
    );
  }
  frame.store.setOffload(frame, Field.network, d.network);
  frame.store.setOffload(frame, field, value);
}

export function requestIpChecksum(d: Dissection, on: boolean): void {
  if (!check.boolean('txIpChecksum', on)) return write(d.frame, Field.ipRequest, undefined);
  if (d.dissect().version !== 4) throw unsuitable('txIpChecksum', 'IPv4', on);
  request(d, 'txIpChecksum', Field.ipRequest, 1);
}

export function requestL4Checksum(d: Dissection, on: boolean): void {
  if (!check.boolean('txL4Checksum', on)) return write(d.frame, Field.l4Request, undefined);
  if (!hasTransport(d.dissect()))
    throw unsuitable('txL4Checksum', 'unfragmented TCP, UDP or SCTP', on);
  request(d, 'txL4Checksum', Field.l4Request, d.protocol);
}

export function requestSegments(d: Dissection, size: number | undefined): void {
  if (size === undefined) return write(d.frame, Field.segmentSize, undefined);
  check.integer('txSegmentSize', size, 1, 0xffff);
  if (d.dissect().protocol !== IpProtocol.tcp || !hasTransport(d)) {
    throw unsuitable('txSegmentSize', 'unfragmented TCP', size);
  }
  request(d, 'txSegmentSize', Field.segmentSize, size);
}
