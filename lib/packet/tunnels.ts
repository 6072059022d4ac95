// Finds the headers that carry another packet, as native/packet/tunnel.h does for flow rules.
import { ABSENT, findSized, findTransport, type Dissection } from './dissection';
import { UDP } from './headers/transport';
import { GRE, greRouted, greSize, VXLAN } from './headers/tunnel';
import { EtherType, IpProtocol, VXLAN_PORT } from './numbers';

export function findGre(d: Dissection): number {
  const at = findSized(d, IpProtocol.gre, GRE.size, greSize);
  return at === ABSENT || greRouted(d, at) ? ABSENT : at;
}

export function findVxlan(d: Dissection): number {
  const udp = findTransport(d, IpProtocol.udp, UDP.size + VXLAN.size);
  return udp !== ABSENT && d.frame.u16(udp + 2) === VXLAN_PORT ? udp + UDP.size : ABSENT;
}

function carries(d: Dissection, at: number, type: number): true {
  d.inner = at;
  d.innerType = type;
  return true;
}

/** Whether the packet is a tunnel that can be entered. If so, sets `inner` and `innerType`. */
export function findInner(d: Dissection): boolean {
  const gre = findGre(d);
  if (gre !== ABSENT) {
    const version = d.frame.u8(gre + 1) & 7;
    return version === 0 && carries(d, gre + greSize(d, gre), d.frame.u16(gre + 2));
  }
  const vxlan = findVxlan(d);
  return vxlan !== ABSENT && carries(d, vxlan + VXLAN.size, EtherType.eth);
}
