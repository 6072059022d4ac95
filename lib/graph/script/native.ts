import { nativeApi } from '../../support/addon';

/** Offsets into `struct rte_mbuf`. */
export interface MbufLayout {
  dataOffset: number;
  port: number;
  dataLength: number;
  packetLength: number;
  bufferLength: number;
  flags: number;
  rssHash: number;
  rssHashBit: number;
  inputPort: number;
  mark: number;
  markBit: number;
  flagBit: number;
  meta: number;
  metaBit: number;
}

export const native = nativeApi<{
  scriptOpen(id: number, table: Uint8Array, run: () => void): void;
  scriptClose(id: number): void;
  /** These two give the index of the new packet, or -1. */
  scriptAllocate(length: number): number;
  scriptCopy(index: number): number;
  scriptLookup(
    values?: Float64Array | Uint8Array,
    positions?: Int32Array,
    keys?: Uint8Array,
  ): number;
  /** Gives the count, and shifted by 16 the index of the first. */
  loopReceive(queue: number, max: number): number;
  loopTransmit(queue: number): number;
  windowsForPools(): number;
  window(id: number): ArrayBuffer;
  mbufLayout(): MbufLayout;
  mbufRegisterField(name: string, size: number): number;
  mbufRegisterFlag(name: string): number;
}>();
