import { ABSENT, Dissection, findSized, findTransport } from './dissection';
import { handedOver, handOver } from './hand-over';
import { compileHeader } from './header-class';
import {
  IPV4,
  IPV6,
  IPV6_FRAGMENT,
  type Ipv4Header,
  type Ipv6FragmentHeader,
  type Ipv6Header,
} from './headers/ip';
import { ARP, ETH, VLAN, type ArpHeader, type EthHeader, type VlanHeader } from './headers/link';
import {
  ICMP,
  SCTP,
  TCP,
  tcpSize,
  UDP,
  type IcmpHeader,
  type SctpHeader,
  type TcpHeader,
  type UdpHeader,
} from './headers/transport';
import { GRE, greSize, VXLAN, type GreHeader, type VxlanHeader } from './headers/tunnel';
import { EtherType, IpProtocol } from './numbers';
import { findGre, findInner, findVxlan } from './tunnels';

const newEth = compileHeader<EthHeader>('eth', ETH);
const newVlan = compileHeader<VlanHeader>('vlan', VLAN);
const newInnerVlan = compileHeader<VlanHeader>('innerVlan', VLAN);
const newArp = compileHeader<ArpHeader>('arp', ARP);
const newIpv4 = compileHeader<Ipv4Header>('ipv4', IPV4);
const newIpv6 = compileHeader<Ipv6Header>('ipv6', IPV6);
const newIpv6Fragment = compileHeader<Ipv6FragmentHeader>('ipv6Fragment', IPV6_FRAGMENT);
const newIcmp = compileHeader<IcmpHeader>('icmp', ICMP);
const newIcmp6 = compileHeader<IcmpHeader>('icmp6', ICMP);
const newUdp = compileHeader<UdpHeader>('udp', UDP);
const newTcp = compileHeader<TcpHeader>('tcp', TCP);
const newSctp = compileHeader<SctpHeader>('sctp', SCTP);
const newVxlan = compileHeader<VxlanHeader>('vxlan', VXLAN);
const newGre = compileHeader<GreHeader>('gre', GRE);

/** Bounds the work and the memory that a packet of tunnels within tunnels can cost. */
const MAX_TUNNELS = 8;

const NO_SHAPE = { shape: 0 };

/** The size of a dissected packet's transport header, or 0 when it has no whole, known one. */
function transportSize(d: Dissection): number {
  const { protocol, upper } = d;
  if (protocol === IpProtocol.gre) return findGre(d) === ABSENT ? 0 : greSize(d, upper);
  if (protocol === IpProtocol.tcp) {
    return findSized(d, protocol, TCP.size, tcpSize) === ABSENT ? 0 : tcpSize(d, upper);
  }
  let size = 0;
  if (protocol === IpProtocol.udp) size = UDP.size;
  else if (protocol === IpProtocol.sctp) size = SCTP.size;
  else if (protocol === (d.version === 4 ? IpProtocol.icmp : IpProtocol.icmp6)) size = ICMP.size;
  return d.transport(protocol, size) === ABSENT ? 0 : size;
}

/** Where the payload starts in the view. It asks no public getter, as a user can replace those. */
function findPayload(d: Dissection): number {
  return d.dissect().version === 0 ? d.network : d.upper + transportSize(d);
}

/**
 * The headers of a packet. Each is undefined when absent or cut short, and transport headers are
 * absent from all but the first fragment. The objects are reused, and show the packet's own bytes.
 */
export class Layers {
  readonly #d = handedOver();
  /** A frame's shape says nothing of the inside of a tunnel. */
  readonly #shaped = this.#d.pinned ? this.#d.frame : NO_SHAPE;
  readonly #eth = newEth(this.#d);
  readonly #ipv4 = newIpv4(this.#d);
  readonly #udp = newUdp(this.#d);
  readonly #tcp = newTcp(this.#d);
  #vlan: VlanHeader | undefined;
  #innerVlan: VlanHeader | undefined;
  #arp: ArpHeader | undefined;
  #ipv6: Ipv6Header | undefined;
  #ipv6Fragment: Ipv6FragmentHeader | undefined;
  #icmp: IcmpHeader | undefined;
  #icmp6: IcmpHeader | undefined;
  #sctp: SctpHeader | undefined;
  #vxlan: VxlanHeader | undefined;
  #gre: GreHeader | undefined;
  #inner: Layers | undefined;
  /** How many tunnels lie around these headers. */
  #depth = 0;

  // The next four settle the common case alone. V8 leaves out code that has never run, so while
  // only that case occurs it also knows which object they return. The bits are those of SHAPES.

  /** The Ethernet header. */
  get eth(): EthHeader | undefined {
    if ((this.#shaped.shape & 1) !== 0) return this.#eth;
    return (this.#d.ethAt = this.#d.dissect().link) < 0 ? undefined : this.#eth;
  }

  /** The IPv4 header. */
  get ipv4(): Ipv4Header | undefined {
    if ((this.#shaped.shape & 2) !== 0) return this.#ipv4;
    const d = this.#d.dissect();
    return (d.ipv4At = d.version === 4 ? d.network : ABSENT) < 0 ? undefined : this.#ipv4;
  }

  /** The UDP header. */
  get udp(): UdpHeader | undefined {
    const { shape } = this.#shaped;
    if ((shape & 4) !== 0) return this.#udp;
    const d = this.#d;
    d.udpAt = shape & 8 ? ABSENT : findTransport(d, IpProtocol.udp, UDP.size);
    return d.udpAt < 0 ? undefined : this.#udp;
  }

  /** The TCP header. */
  get tcp(): TcpHeader | undefined {
    const { shape } = this.#shaped;
    if ((shape & 8) !== 0) return this.#tcp;
    const d = this.#d;
    d.tcpAt = shape & 4 ? ABSENT : findSized(d, IpProtocol.tcp, TCP.size, tcpSize);
    return d.tcpAt < 0 ? undefined : this.#tcp;
  }

  /** The only tag, or the outer of two. */
  get vlan(): VlanHeader | undefined {
    const d = this.#d.dissect();
    d.vlanAt = d.vlanTags > 0 ? d.link + 14 : ABSENT;
    return d.vlanAt < 0 ? undefined : (this.#vlan ??= newVlan(d));
  }

  /** The inner of two tags (QinQ). */
  get innerVlan(): VlanHeader | undefined {
    const d = this.#d.dissect();
    d.innerVlanAt = d.vlanTags > 1 ? d.link + 18 : ABSENT;
    return d.innerVlanAt < 0 ? undefined : (this.#innerVlan ??= newInnerVlan(d));
  }

  /** ARP with 6-byte hardware and 4-byte protocol addresses. */
  get arp(): ArpHeader | undefined {
    const d = this.#d.dissect();
    const fits = d.type === EtherType.arp && d.network + ARP.size <= d.end;
    d.arpAt = fits && d.frame.u16(d.network + 4) === 0x0604 ? d.network : ABSENT;
    return d.arpAt < 0 ? undefined : (this.#arp ??= newArp(d));
  }

  /** The IPv6 header. */
  get ipv6(): Ipv6Header | undefined {
    const d = this.#d.dissect();
    d.ipv6At = d.version === 6 ? d.network : ABSENT;
    return d.ipv6At < 0 ? undefined : (this.#ipv6 ??= newIpv6(d));
  }

  /** IPv6's fragment header. */
  get ipv6Fragment(): Ipv6FragmentHeader | undefined {
    const d = this.#d.dissect();
    d.ipv6FragmentAt = d.fragment;
    return d.fragment < 0 ? undefined : (this.#ipv6Fragment ??= newIpv6Fragment(d));
  }

  /** The ICMP header of an IPv4 packet. */
  get icmp(): IcmpHeader | undefined {
    const d = this.#d.dissect();
    d.icmpAt = d.version === 4 ? d.transport(IpProtocol.icmp, ICMP.size) : ABSENT;
    return d.icmpAt < 0 ? undefined : (this.#icmp ??= newIcmp(d));
  }

  /** The ICMPv6 header of an IPv6 packet. */
  get icmp6(): IcmpHeader | undefined {
    const d = this.#d.dissect();
    d.icmp6At = d.version === 6 ? d.transport(IpProtocol.icmp6, ICMP.size) : ABSENT;
    return d.icmp6At < 0 ? undefined : (this.#icmp6 ??= newIcmp6(d));
  }

  /** The SCTP common header. */
  get sctp(): SctpHeader | undefined {
    const d = this.#d;
    d.sctpAt = findTransport(d, IpProtocol.sctp, SCTP.size);
    return d.sctpAt < 0 ? undefined : (this.#sctp ??= newSctp(d));
  }

  /** On UDP port 4789. */
  get vxlan(): VxlanHeader | undefined {
    const d = this.#d;
    d.vxlanAt = findVxlan(d);
    return d.vxlanAt < 0 ? undefined : (this.#vxlan ??= newVxlan(d));
  }

  /** The GRE header. */
  get gre(): GreHeader | undefined {
    const d = this.#d;
    d.greAt = findGre(d);
    return d.greAt < 0 ? undefined : (this.#gre ??= newGre(d));
  }

  /** The headers inside a VXLAN or GRE tunnel, up to eight tunnels deep. */
  get inner(): Layers | undefined {
    const d = this.#d;
    if (this.#depth === MAX_TUNNELS || !findInner(d)) return undefined;
    const inner = (this.#inner ??= handOver(new Dissection(d.frame), () => new Layers()));
    inner.#depth = this.#depth + 1;
    inner.#d.base = d.inner;
    inner.#d.baseEnd = d.end;
    inner.#d.baseType = d.innerType;
    return inner;
  }

  /** Where the data after the last link, IP or transport header starts, from the packet's start. */
  get payloadOffset(): number {
    return findPayload(this.#d) - this.#d.frame.start;
  }

  /** Up to the end of the IP packet: padding is left out. */
  get payloadLength(): number {
    const at = findPayload(this.#d);
    return this.#d.end - at;
  }

  /** A copy. */
  get payload(): Buffer {
    const d = this.#d;
    const at = findPayload(d);
    return d.frame.copyOut(at, d.end - at);
  }

  /** Whether every checksum that can be verified, in tunnels too, is right. */
  get checksumsValid(): boolean {
    return (
      this.ipv4?.checksumValid !== false &&
      this.#transport()?.checksumValid !== false &&
      this.inner?.checksumsValid !== false
    );
  }

  /** Recomputes every checksum that can be, in tunnels too. */
  updateChecksums(): void {
    this.inner?.updateChecksums();
    const transport = this.#transport();
    if (transport?.checksumValid !== undefined) transport.updateChecksum();
    this.ipv4?.updateChecksum();
  }

  #transport(): UdpHeader | TcpHeader | IcmpHeader | SctpHeader | GreHeader | undefined {
    return this.udp ?? this.tcp ?? this.icmp ?? this.icmp6 ?? this.sctp ?? this.gre;
  }
}
