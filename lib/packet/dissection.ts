// The one walk through a packet's Ethernet header, VLAN tags, IP header and IPv6 extension headers.
// tunnels.ts goes on from there. native/packet/dissection.h is the same walk in C++.
import type { Frame } from './frame';
import { EtherType, IpProtocol } from './numbers';

export const ABSENT = -1;
const MAX_VLAN_TAGS = 2;

/** The size of the IPv6 extension header at `at`, or 0 when `type` is not one. */
export function extensionSize(view: DataView, type: number, at: number): number {
  switch (type) {
    case IpProtocol.hopByHop:
    case IpProtocol.routing:
    case IpProtocol.destinationOptions:
      return (view.getUint8(at + 1) + 1) * 8;
    case IpProtocol.ah:
      return (view.getUint8(at + 1) + 2) * 4;
    case IpProtocol.fragment:
      return 8;
    default:
      return 0;
  }
}

/**
 * Where the layers of a frame, or of a tunnel's payload, lie. Positions are in the frame's view.
 * Nothing is kept from one `dissect()` to the next, so an edit never leaves it out of date.
 */
export class Dissection {
  /** Where a tunnel's payload starts; ABSENT for the frame itself. */
  base = ABSENT;
  /** The end of the IP packet that carries the tunnel. */
  baseEnd = 0;
  /** The EtherType of what is at `base`. */
  baseType: number = EtherType.eth;

  link = ABSENT;
  vlanTags = 0;
  /** The EtherType after any tags, or ABSENT. */
  type = ABSENT;
  network = ABSENT;
  /** 4 or 6 if a whole IP header is at `network`, else 0. */
  version = 0;
  /** What follows the IP header and its extensions, or ABSENT when they are cut. */
  protocol = ABSENT;
  /** Where that starts. */
  upper = ABSENT;
  /** The end of the IP packet, or of the frame if that comes first. Padding lies past it. */
  end = 0;
  /** Whether the whole upper-layer message is here: it is neither cut nor a fragment. */
  whole = false;
  /** True of the first fragment too, but not of one that is the whole datagram. */
  fragmented = false;
  /** Whether `upper` continues an earlier fragment, and so is no header. */
  continuation = false;
  /** The last routing header that has segments left. */
  routing = ABSENT;
  /** IPv6's fragment header. Of several, the outermost that makes the packet a fragment. */
  fragment = ABSENT;
  /** Where what a tunnel carries starts, and its EtherType. Only `findInner` sets them. */
  inner = ABSENT;
  innerType = 0;

  // Where each kind of header object was last pointed. Generated accessors read these by name.
  ethAt = ABSENT;
  vlanAt = ABSENT;
  innerVlanAt = ABSENT;
  arpAt = ABSENT;
  ipv4At = ABSENT;
  ipv6At = ABSENT;
  ipv6FragmentAt = ABSENT;
  icmpAt = ABSENT;
  icmp6At = ABSENT;
  udpAt = ABSENT;
  tcpAt = ABSENT;
  sctpAt = ABSENT;
  vxlanAt = ABSENT;
  greAt = ABSENT;

  declare readonly frame: Frame;

  /** `pinned` is for the one cursor that handlers use: it gets faster header classes of its own. */
  constructor(
    frame: Frame,
    readonly pinned = false,
  ) {
    this.frame = frame;
  }

  /** Before an edit that may move a header. Those in hand go back to checking their bounds. */
  forgetShape(): void {
    const { frame } = this;
    const { shape, start } = frame;
    // A tunnel's inside shares the frame, but lies past all that the shape describes.
    if (shape === 0 || !this.pinned) return;
    this.ethAt = start;
    if (shape & 2) this.ipv4At = start + 14;
    if (shape & 4) this.udpAt = start + 34;
    if (shape & 8) this.tcpAt = start + 34;
    frame.shape = 0;
    frame.store.reshaped?.(frame);
  }

  dissect(): this {
    const { frame } = this;
    const inner = this.base !== ABSENT;
    let at = inner ? this.base : frame.start;
    frame.require(at, 0);
    this.end = inner ? Math.min(this.baseEnd, frame.end) : frame.end;
    this.link = this.protocol = this.upper = this.routing = this.fragment = ABSENT;
    this.vlanTags = this.version = 0;
    this.whole = this.fragmented = this.continuation = false;

    let type = this.baseType;
    if (type === EtherType.eth && at + 14 > this.end) {
      type = ABSENT;
    } else if (type === EtherType.eth) {
      this.link = at;
      at += 14;
      type = frame.view.getUint16(at - 2);
      while (
        (type === EtherType.vlan || type === EtherType.qinq) &&
        this.vlanTags < MAX_VLAN_TAGS &&
        at + 4 <= this.end
      ) {
        this.vlanTags++;
        at += 4;
        type = frame.view.getUint16(at - 2);
      }
    }
    this.type = type;
    this.network = at;
    if (type === EtherType.ipv4) this.#ipv4(frame.view, at);
    else if (type === EtherType.ipv6) this.#ipv6(frame.view, at);
    return this;
  }

  /** The position of the transport header, if it is of this protocol and `size` bytes are there. */
  transport(protocol: number, size: number): number {
    const found = this.protocol === protocol && !this.continuation && this.upper + size <= this.end;
    return found ? this.upper : ABSENT;
  }

  #ipv4(view: DataView, at: number): void {
    if (at + 20 > this.end) return;
    const first = view.getUint8(at);
    const size = (first & 15) * 4;
    if (first >> 4 !== 4 || size < 20 || at + size > this.end) return;
    const end = at + view.getUint16(at + 2);
    const fragment = view.getUint16(at + 6);
    this.version = 4;
    this.protocol = view.getUint8(at + 9);
    this.upper = at + size;
    this.fragmented = (fragment & 0x3fff) !== 0;
    this.whole = end <= this.end && !this.fragmented;
    this.continuation = (fragment & 0x1fff) !== 0;
    this.end = Math.max(this.upper, Math.min(end, this.end));
  }

  #ipv6(view: DataView, at: number): void {
    if (at + 40 > this.end || view.getUint8(at) >> 4 !== 6) return;
    const end = at + 40 + view.getUint16(at + 4);
    this.version = 6;
    this.whole = end <= this.end;
    this.end = Math.min(end, this.end);

    let type = view.getUint8(at + 6);
    for (at += 40; !this.continuation;) {
      // The size byte is read only where it exists; any extension header is cut without it.
      const size = extensionSize(view, type, at + 2 <= this.end ? at : this.network);
      if (size === 0) break;
      if (at + size > this.end) {
        type = ABSENT;
        break;
      }
      if (type === IpProtocol.routing && view.getUint8(at + 3) > 0) this.routing = at;
      if (type === IpProtocol.fragment) {
        const word = view.getUint16(at + 2);
        if (!this.fragmented) this.fragment = at;
        this.continuation = word >> 3 !== 0;
        if (word & 0xfff9) {
          this.fragmented = true;
          this.whole = false;
        }
      }
      type = view.getUint8(at);
      at += size;
    }
    this.protocol = type;
    this.upper = at;
  }
}

/** Dissects afresh, and finds a transport header with `size` bytes. */
export function findTransport(d: Dissection, protocol: number, size: number): number {
  return d.dissect().transport(protocol, size);
}

/** The same for a header that states its own size. */
export function findSized(
  d: Dissection,
  protocol: number,
  least: number,
  sizeOf: (d: Dissection, at: number) => number,
): number {
  const at = findTransport(d, protocol, least);
  if (at === ABSENT) return ABSENT;
  const size = sizeOf(d, at);
  return size === least ? at : size < least ? ABSENT : d.transport(protocol, size);
}
