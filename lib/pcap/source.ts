// The bytes of a capture, and the errors that both formats have.
import { DpdkError } from '../support/errors';

export const ETHERNET = 1;
/** The most that libpcap and Wireshark accept of one Ethernet packet. */
export const MAX_CAPTURED = 262_144;
export const NANOS = 1_000_000_000n;

const LINK_TYPES: Record<number, string> = {
  0: 'BSD loopback',
  9: 'PPP',
  101: 'raw IP',
  105: '802.11',
  113: 'Linux cooked, as from "-i any"',
  127: '802.11 with radiotap',
  228: 'raw IPv4',
  229: 'raw IPv6',
  276: 'Linux cooked v2, as from "-i any"',
};

/** One packet of a capture file. */
export interface CapturedPacket {
  /** The bytes that were captured. */
  data: Buffer;
  /** The length on the wire, which for a snapped packet is more than that of `data`. */
  length: number;
  /** Nanoseconds since 1970. A simple packet block of pcapng has none. */
  time: bigint | undefined;
  /** In the order in which the whole file describes them, from 0. */
  interface: number;
}

export class Source {
  readonly packets: CapturedPacket[] = [];
  littleEndian = true;

  constructor(
    readonly bytes: Buffer,
    private readonly label: string,
  ) {}

  u16(at: number): number {
    return this.littleEndian ? this.bytes.readUInt16LE(at) : this.bytes.readUInt16BE(at);
  }

  u32(at: number): number {
    return this.littleEndian ? this.bytes.readUInt32LE(at) : this.bytes.readUInt32BE(at);
  }

  i64(at: number): bigint {
    return this.littleEndian ? this.bytes.readBigInt64LE(at) : this.bytes.readBigInt64BE(at);
  }

  /** Some writers give an original length below the captured one. */
  add(at: number, size: number, rest: Omit<CapturedPacket, 'data'>): void {
    const data = this.bytes.subarray(at, at + size);
    this.packets.push({ data, ...rest, length: Math.max(rest.length, size) });
  }

  error(problem: string, remedy: string): DpdkError {
    return new DpdkError('EINVAL', 'readPcap', `${this.label} ${problem}`, remedy);
  }

  damaged(at: number, problem: string): DpdkError {
    return this.error(`is damaged at byte ${at}: ${problem}`, 'capture or copy it again');
  }

  require(what: string, at: number, size: number): void {
    const left = this.bytes.length - at;
    if (size <= left) return;
    throw this.error(
      `is cut short after ${this.packets.length} whole packets: ` +
        `${what} at byte ${at} has ${left} of its ${size} bytes`,
      'let its writer finish, or keep the whole packets with "editcap IN OUT"',
    );
  }

  requireEthernet(linkType: number, where = ''): void {
    if (linkType === ETHERNET) return;
    const name = LINK_TYPES[linkType] ? ` (${LINK_TYPES[linkType]})` : '';
    throw this.error(
      `has link type ${linkType}${name}${where}, not Ethernet`,
      'capture on an Ethernet interface',
    );
  }
}
