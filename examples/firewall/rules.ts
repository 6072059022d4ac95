// Turns the text of a rule into plain data, which can be cloned to an lcore.
import { IpProtocol, subnet, type Subnet } from 'node-dpdk';
import { refuse } from '../support/arguments';

/** What is undefined matches anything. */
export interface Rule {
  allow: boolean;
  protocol: number | undefined;
  src: Subnet | undefined;
  dst: Subnet | undefined;
  srcPorts: PortRange | undefined;
  dstPorts: PortRange | undefined;
}

export interface PortRange {
  first: number;
  last: number;
}

const SHAPE = 'allow|deny [PROTOCOL] [from PREFIX [port PORTS]] [to PREFIX [port PORTS]]';
const side = (word: string): string => `(?: ${word} (\\S+)(?: port (\\S+))?)?`;
const RULE = new RegExp(`^(allow|deny)(?: (?!from|to)(\\S+))?${side('from')}${side('to')}$`);

const { tcp, udp, sctp, icmp, icmp6, gre } = IpProtocol;
const PROTOCOLS = new Map(Object.entries({ tcp, udp, sctp, icmp, icmp6, gre }));
const { hopByHop, routing, fragment, ah, destinationOptions } = IpProtocol;
const EXTENSIONS: number[] = [hopByHop, routing, fragment, ah, destinationOptions];

function parseProtocol(text: string | undefined): number | undefined {
  if (text === undefined || text === 'any') return undefined;
  const protocol = /^\d+$/.test(text) ? Number(text) : (PROTOCOLS.get(text) ?? NaN);
  if (EXTENSIONS.includes(protocol)) refuse('PROTOCOL', 'more than an extension header', text);
  if (protocol <= 255) return protocol;
  return refuse('PROTOCOL', `${[...PROTOCOLS.keys()].join(', ')} or a number up to 255`, text);
}

function parsePrefix(text: string | undefined): Subnet | undefined {
  return text === undefined || text === 'any' ? undefined : subnet(text);
}

function parsePorts(text: string | undefined): PortRange | undefined {
  if (text === undefined) return undefined;
  const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  const [first, last] = [Number(from), Number(to)];
  if (first <= last && last <= 65535) return { first, last };
  return refuse('PORTS', 'a port up to 65535, or a rising range such as 1024-2047', text);
}

/** A rule that could never match is a mistake, and in a deny rule a dangerous one. */
function checkCanMatch({ protocol, src, dst, srcPorts, dstPorts }: Rule): void {
  if ((srcPorts ?? dstPorts) && protocol !== tcp && protocol !== udp && protocol !== sctp) {
    throw new RangeError('ports need the protocol tcp, udp or sctp');
  }
  const families = [src?.family, dst?.family];
  if ((families.includes(4) || protocol === icmp) && (families.includes(6) || protocol === icmp6)) {
    throw new RangeError('it mixes IPv4 and IPv6');
  }
}

export function parseRule(text: string): Rule {
  const [, action, protocol, src, srcPorts, dst, dstPorts] =
    RULE.exec(text.trim().replace(/\s+/g, ' ')) ?? refuse('--rule', SHAPE, text);
  try {
    const rule = {
      allow: action === 'allow',
      protocol: parseProtocol(protocol),
      src: parsePrefix(src),
      dst: parsePrefix(dst),
      srcPorts: parsePorts(srcPorts),
      dstPorts: parsePorts(dstPorts),
    };
    checkCanMatch(rule);
    return rule;
  } catch (error) {
    const message = `--rule ${JSON.stringify(text)}: ${(error as Error).message}`;
    throw new RangeError(message, { cause: error });
  }
}
