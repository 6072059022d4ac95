// libpcap reads fewer files than readPcap does. It stops where the interfaces or sections of a pcapng
// file differ, and cuts packets to the file's snap length. net_pcap is given a plain copy of those.
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { CLASSIC_TIME_LIMIT, encodeClassic } from '../../pcap/classic';
import { fileError } from '../../pcap/file';
import { readPcap } from '../../pcap/read';
import type { CapturedPacket } from '../../pcap/source';
import { DpdkError } from '../../support/errors';

/** Undefined for a file that readPcap does not read either. */
export function packetsOf(file: string): CapturedPacket[] | undefined {
  try {
    return readPcap(file);
  } catch (error) {
    if (error instanceof DpdkError) return undefined;
    throw error;
  }
}

/** A file with no name, which lasts until it is closed or the process ends. */
export function plainCopy(packets: readonly CapturedPacket[]): { path: string; close(): void } {
  const entries = packets.map(({ data, length, time = 0n }) => ({
    data,
    length,
    time: time >= 0n && time < CLASSIC_TIME_LIMIT ? time : 0n,
  }));
  let folder: string | undefined;
  try {
    folder = mkdtempSync(`${tmpdir()}/node-dpdk-`);
    writeFileSync(`${folder}/copy`, Buffer.concat(encodeClassic(entries)));
    const fd = openSync(`${folder}/copy`, 'r');
    return { path: `/proc/self/fd/${fd}`, close: () => closeSync(fd) };
  } catch (error) {
    throw fileError('write', folder ?? tmpdir(), error);
  } finally {
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
