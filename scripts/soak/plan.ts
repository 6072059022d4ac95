// The addresses and UDP ports by which routes and rules tell the kinds of traffic apart.

export const range = (length: number, first = 0): number[] =>
  Array.from({ length }, (_, index) => first + index);

/** Destination ports. What stops the packets of each list comes and goes. */
export const PORTS = {
  plain: 9,
  /** A standing flow rule changes the source port to `REWRITTEN_PORT`. */
  steady: 7,
  /** A standing flow rule drops these, and a standing classifier rule the next. */
  banned: 23,
  refused: 25,
  ingress: range(8, 1000),
  egress: range(4, 1100),
  scripted: range(8, 1200),
  classified: range(8, 1300),
};
export const REWRITTEN_PORT = 7777;
/** No packet has a port from here up. */
export const FIRST_UNUSED_PORT = 2000;

/** The hop limit with which a packet starts to circle, and that at which a flow rule lets it out. */
export const CIRCLING = { first: 120, last: 2 };

/** The networks whose routes come and go. */
export const NETWORKS = range(16, 1);

export interface Family {
  name: string;
  src: string;
  /** Each has a standing route: to output 0, and to the loop port. */
  steady: { dst: string; prefix: string };
  circling: { dst: string; prefix: string };
  /** These cover the standing routes or lie inside them, and are never the best for a packet. */
  neighbours: string[];
  host(network: number): string;
  /** Of the prefixes that lead to a network's host. */
  lengths: number[];
  /** A prefix that no packet is for, from 16 random bits. */
  unused(bits: number): string;
}

export const FAMILIES: Family[] = [
  {
    name: 'IPv4',
    src: '192.0.2.1',
    steady: { dst: '198.18.0.1', prefix: '198.18.0.0/24' },
    circling: { dst: '198.18.1.1', prefix: '198.18.1.0/24' },
    neighbours: ['198.18.0.0/15', '198.18.0.0/23', '198.18.0.128/25', '198.18.1.2/32'],
    host: (network) => `10.${network}.0.1`,
    lengths: [16, 27],
    unused: (bits) => `172.16.${bits >> 8}.${bits & 255}/${22 + (bits % 11)}`,
  },
  {
    name: 'IPv6',
    src: '2001:db8:ffff::1',
    steady: { dst: '2001:db8:a::1', prefix: '2001:db8:a::/48' },
    circling: { dst: '2001:db8:b::1', prefix: '2001:db8:b::/48' },
    neighbours: ['2001:db8::/32', '2001:db8:a::/47', '2001:db8:a:80::/57', '2001:db8:b::2/128'],
    host: (network) => `fd00:${network}::1`,
    lengths: [32, 100],
    unused: (bits) => `fd01:0:${bits.toString(16)}::/${40 + (bits % 25)}`,
  },
];
