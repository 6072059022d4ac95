// Builds a packet in two steps: a skeleton that the dissector can follow, and then the given
// fields, set through the same accessors that handlers use.
import * as check from '../support/check';
import { copyBytes } from './bytes';
import type { FieldValues, HeaderSpec } from './header-spec';
import { IPV4, IPV6 } from './headers/ip';
import { ARP, ETH, VLAN } from './headers/link';
import { ICMP, SCTP, TCP, UDP } from './headers/transport';
import { GRE, VXLAN } from './headers/tunnel';
import type { Layers } from './layers';
import { EtherType, IpProtocol, MAX_LENGTH, VXLAN_PORT } from './numbers';

type HashInput<Spec extends HeaderSpec, More = unknown> = Partial<
  FieldValues<Spec['fields']> & More
>;

/** The headers that `Packet.build` writes, each by its fields. */
export interface PacketLayout {
  /** Always present. */
  eth?: HashInput<typeof ETH>;
  /** The only tag, or the outer of two. */
  vlan?: HashInput<typeof VLAN>;
  /** The inner of two tags. */
  innerVlan?: HashInput<typeof VLAN>;
  /** An ARP message, in place of IP. */
  arp?: HashInput<typeof ARP>;
  /** An IPv4 header. */
  ipv4?: HashInput<typeof IPV4, { options: Uint8Array }>;
  /** An IPv6 header. */
  ipv6?: HashInput<typeof IPV6>;
  /** An ICMP header, over IPv4. */
  icmp?: HashInput<typeof ICMP>;
  /** An ICMPv6 header, over IPv6. */
  icmp6?: HashInput<typeof ICMP>;
  /** A UDP header. */
  udp?: HashInput<typeof UDP>;
  /** A TCP header. */
  tcp?: HashInput<typeof TCP, { options: Uint8Array }>;
  /** An SCTP common header. */
  sctp?: HashInput<typeof SCTP>;
  /** Carries an Ethernet frame unless `protocol` says otherwise. */
  gre?: HashInput<typeof GRE, { key: number; sequence: number }>;
  /** A VXLAN header, over UDP. */
  vxlan?: HashInput<typeof VXLAN>;
  /** Text is UTF-8. For a tunnel, the inner frame. */
  payload?: Uint8Array | string;
}

type Name = Exclude<keyof PacketLayout, 'payload'>;
type Fields = Record<string, unknown>;

interface Layer {
  spec: HeaderSpec;
  after: readonly Name[];
  /** The number by which the layer before names this one. */
  id: number;
  /** Keys that are not fields. */
  extras?: readonly string[];
  /** The header's first bytes. `next` is the id of what follows, and `rest` its length. */
  skeleton?(next: number | undefined, rest: number, given: Fields): number[];
}

const LINK = ['eth', 'vlan', 'innerVlan'] as const;
const IP = ['ipv4', 'ipv6'] as const;
/** For a frame that carries nothing known (IEEE 802, RFC 3692). */
const EXPERIMENTAL_TYPE = 0x88b5;
const EXPERIMENTAL_PROTOCOL = 253;

const u16 = (value: number): number[] => [(value >> 8) & 255, value & 255];
const zeros = (count: number): number[] => Array<number>(count).fill(0);
const tag: Layer['skeleton'] = (next) => [0, 0, ...u16(next ?? EXPERIMENTAL_TYPE)];

function optionBytes(name: Name, { options = new Uint8Array() }: Fields): number[] {
  const bytes = copyBytes(`${name}.options`, options, 40);
  return [...bytes, ...zeros(-bytes.length & 3)];
}

/** In the order that they can follow each other. */
const LAYERS: Record<Name, Layer> = {
  eth: {
    spec: ETH,
    after: [],
    id: EtherType.eth,
    skeleton: (next) => [2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, ...u16(next ?? EXPERIMENTAL_TYPE)],
  },
  vlan: { spec: VLAN, after: ['eth'], id: EtherType.vlan, skeleton: tag },
  innerVlan: { spec: VLAN, after: ['vlan'], id: EtherType.vlan, skeleton: tag },
  arp: { spec: ARP, after: LINK, id: EtherType.arp, skeleton: () => [0, 1, 8, 0, 6, 4, 0, 1] },
  ipv4: {
    spec: IPV4,
    after: LINK,
    id: EtherType.ipv4,
    extras: ['options'],
    skeleton(next, rest, given) {
      const options = optionBytes('ipv4', given);
      const size = IPV4.size + options.length;
      const protocol = next ?? EXPERIMENTAL_PROTOCOL;
      return [
        0x40 | (size / 4),
        0,
        ...u16(size + rest),
        ...zeros(4),
        64,
        protocol,
        ...zeros(10),
        ...options,
      ];
    },
  },
  ipv6: {
    spec: IPV6,
    after: LINK,
    id: EtherType.ipv6,
    skeleton: (next, rest) => [0x60, 0, 0, 0, ...u16(rest), next ?? EXPERIMENTAL_PROTOCOL, 64],
  },
  icmp: { spec: ICMP, after: ['ipv4'], id: IpProtocol.icmp },
  icmp6: { spec: ICMP, after: ['ipv6'], id: IpProtocol.icmp6 },
  udp: {
    spec: UDP,
    after: IP,
    id: IpProtocol.udp,
    skeleton: (next, rest) => [0, 0, ...u16(next ?? 0), ...u16(UDP.size + rest)],
  },
  tcp: {
    spec: TCP,
    after: IP,
    id: IpProtocol.tcp,
    extras: ['options'],
    skeleton(_next, _rest, given) {
      const options = optionBytes('tcp', given);
      return [...zeros(12), (TCP.size + options.length) << 2, ...zeros(7), ...options];
    },
  },
  sctp: { spec: SCTP, after: IP, id: IpProtocol.sctp },
  gre: {
    spec: GRE,
    after: IP,
    id: IpProtocol.gre,
    extras: ['key', 'sequence'],
    skeleton(_next, _rest, given) {
      const { checksumPresent, keyPresent, sequencePresent } = given;
      const { key = keyPresent ? 0 : undefined } = given;
      const { sequence = sequencePresent ? 0 : undefined } = given;
      const word = (name: string, value: unknown): number[] => {
        const number = check.optional(check.integer, `gre.${name}`, value, 0, 2 ** 32 - 1);
        return number === undefined ? [] : [...u16(number >>> 16), ...u16(number)];
      };
      const flags =
        (checksumPresent ? 0x80 : 0) |
        (key === undefined ? 0 : 0x20) |
        (sequence === undefined ? 0 : 0x10);
      const words = [
        ...zeros(checksumPresent ? 4 : 0),
        ...word('key', key),
        ...word('sequence', sequence),
      ];
      return [flags, 0, ...u16(EtherType.eth), ...words];
    },
  },
  vxlan: { spec: VXLAN, after: ['udp'], id: VXLAN_PORT, skeleton: () => [0x08] },
};

const NAMES = Object.keys(LAYERS) as Name[];

function readLayers(layout: Fields): [Name, Fields][] {
  const present = NAMES.filter((name) => name === 'eth' || layout[name] !== undefined);
  return present.map((name, index) => {
    const { spec, after, extras = [] } = LAYERS[name];
    const before = present[index - 1];
    if (before && !after.includes(before)) {
      throw new RangeError(`${name} must follow ${after.join(' or ')}, not ${before}`);
    }
    const { [name]: given = {} } = layout;
    return [name, check.options(name, given, [...Object.keys(spec.fields), ...extras])];
  });
}

export function buildPacket<P extends Layers>(value: unknown, from: (bytes: Uint8Array) => P): P {
  const layout = check.options('layout', value, [...NAMES, 'payload']);
  const layers = readLayers(layout);
  const { payload = '' } = layout;
  let bytes = copyBytes(
    'payload',
    typeof payload === 'string' ? Buffer.from(payload) : payload,
    MAX_LENGTH,
  );
  let next: number | undefined;
  for (const [name, given] of layers.toReversed()) {
    const layer = LAYERS[name];
    const start = layer.skeleton?.(next, bytes.length, given) ?? [];
    bytes = Buffer.concat([
      Buffer.from(start),
      Buffer.alloc(Math.max(layer.spec.size - start.length, 0)),
      bytes,
    ]);
    next = name === 'vlan' && layout.innerVlan ? EtherType.qinq : layer.id;
  }

  check.integer('the length of the headers and payload', bytes.length, 0, MAX_LENGTH);

  // The headers are all found first, as a given field may hide those after it.
  const packet = from(bytes);
  const headers = layers.map(([name, given]) => ({
    header: packet[name] as unknown as Fields,
    given,
    name,
  }));
  const assign = (wanted: (key: string) => boolean): void => {
    for (const { header, given, name } of headers) {
      for (const [key, field] of Object.entries(given)) {
        if (field !== undefined && key in LAYERS[name].spec.fields && wanted(key))
          header[key] = field;
      }
    }
  };
  assign((key) => key !== 'checksum');
  for (const { header } of headers.toReversed()) {
    try {
      (header as { updateChecksum?(): void }).updateChecksum?.();
    } catch (error) {
      // The given lengths or fragment fields leave nothing to compute it over.
      if (!(error instanceof RangeError)) throw error;
    }
  }
  assign((key) => key === 'checksum');
  return packet;
}
