// Capture files of 64-byte UDP frames. They are laid out here, as Packet.build would take most of a
// minute over the millions that the flows suite needs.
import { writeFileSync } from 'node:fs';
import { toPcap } from 'node-dpdk/testing';
import { scratchFile, scratchPath } from '../harness/paths';
import type { Family } from './route-set';

export const PCAP_HEADER_SIZE = 24;
const FRAME_SIZE = 64;
const FLOWS = 64;
const ETH_SIZE = 14;
const UDP = 17;
const TTL = 64;

function checksum(bytes: Buffer): number {
  let total = 0;
  for (let at = 0; at < bytes.length; at += 2) total += bytes.readUInt16BE(at);
  return 0xffff - (total % 0xffff);
}

function udpDatagram(size: number, addresses: Buffer, srcPort = 1024, dstPort = 9): Buffer {
  const udp = Buffer.alloc(size);
  udp.writeUInt16BE(srcPort, 0);
  udp.writeUInt16BE(dstPort, 2);
  udp.writeUInt16BE(size, 4);
  udp.writeUInt16BE(checksum(Buffer.concat([addresses, Buffer.of(0, UDP, 0, size), udp])), 6);
  return udp;
}

/** `addresses` is the source and then the destination. */
export function udpOverIpv4(addresses: Buffer, srcPort?: number, dstPort?: number): Buffer {
  const size = FRAME_SIZE - ETH_SIZE;
  const header = Buffer.of(0x45, 0, 0, size, 0, 0, 0, 0, TTL, UDP, 0, 0, ...addresses);
  header.writeUInt16BE(checksum(header), 10);
  return Buffer.concat([header, udpDatagram(size - header.length, addresses, srcPort, dstPort)]);
}

/** From 192.0.2.1 to 198.18.`network`.`host`. */
function ipv4Packet(network: number, host: number): Buffer {
  return udpOverIpv4(Buffer.of(192, 0, 2, 1, 198, 18, network, host));
}

/** From 2001:db8:ff::1 to 2001:db8:`network`::`host`. */
function ipv6Packet(network: number, host: number): Buffer {
  const address = (subnet: number, last: number): Buffer =>
    Buffer.of(0x20, 0x01, 0x0d, 0xb8, 0, subnet, ...Buffer.alloc(9), last);
  const addresses = Buffer.concat([address(0xff, 1), address(network, host)]);
  const udp = udpDatagram(FRAME_SIZE - ETH_SIZE - 40, addresses);
  return Buffer.concat([Buffer.of(0x60, 0, 0, 0, 0, udp.length, UDP, TTL), addresses, udp]);
}

/** Writes a frame for each of `count` IP packets, and returns the file's path. */
export function writeCapture(
  name: string,
  family: Family,
  count: number,
  packet: (index: number) => Buffer,
): string {
  const eth = Buffer.from(`020000000002020000000001${family === 4 ? '0800' : '86dd'}`, 'hex');
  const frames = Array.from({ length: count }, (_, i) => Buffer.concat([eth, packet(i)]));
  return scratchFile(name, toPcap(frames));
}

/** Writes frames for hosts in the network behind port `egress`, and returns the file's path. */
export function writePcap(family: Family, egress: number): string {
  const packet = family === 4 ? ipv4Packet : ipv6Packet;
  return writeCapture(`ipv${family}-to-${egress}.pcap`, family, FLOWS, (i) =>
    packet(egress, i + 1),
  );
}

/** A route file for the IPv6 frames. The routers have the IPv4 routes built in. */
export function writeIpv6Routes(): string {
  const path = scratchPath('ipv6.routes');
  writeFileSync(path, 'R2001:db8:0::/48 0\nR2001:db8:1::/48 1\n');
  return path;
}
