// Which IPv4 addresses cannot be one host's (RFC 1122, section 3.2.1.3).
import { addressBytes } from 'node-dpdk';

/** The prefixes, as seen from `address`. Subnets of /31 and /32 have no broadcast address. */
export function nonHosts(address: string, prefixLength: number): string[] {
  const everywhere = ['0.0.0.0/8', '127.0.0.0/8', '224.0.0.0/3'];
  if (prefixLength >= 31) return everywhere;
  const broadcast = addressBytes(address);
  broadcast.writeInt32BE(broadcast.readInt32BE() | (-1 >>> prefixLength));
  return [...everywhere, broadcast.join('.')];
}
