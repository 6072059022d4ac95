import { COMMON_USAGE, readCommandLine, refuse, type CommonArguments } from '../support/arguments';

export const USAGE = `Usage: npm run l3fwd-graph -- [EAL options] -- [options]

  -p PORTMASK             hexadecimal mask of the ports to use (default: all)
  -P                      promiscuous mode
  --config (port,queue,lcore)[,(port,queue,lcore)]
                          which lcore polls which Rx queue
  --eth-dest X,MAC        destination address of packets leaving port X
                          (default 02:00:00:00:00:X)
  --max-pkt-len LENGTH    longest frame, CRC included (64 to 9600)
  --no-numa               put the pools on socket 0
  --per-port-pool         give each port a pool of its own
  --routes FILE           lines of "R<prefix> <port>", IPv4 or IPv6; repeatable
                          (default: 198.18.N.0/24 to port N, for N from 0 to 7)
${COMMON_USAGE}

Example:
  npm run l3fwd-graph -- --vdev net_pcap0,rx_pcap=in.pcap \\
    --vdev net_pcap1,tx_pcap=out.pcap -- -p 3 --duration 1`;

export interface QueueConfig {
  port: number;
  queue: number;
  lcore: number;
}

export interface Arguments extends CommonArguments {
  portMask?: bigint;
  promiscuous: boolean;
  config?: QueueConfig[];
  ethDest: Map<number, string>;
  maxPacketLength?: number;
  numa: boolean;
  perPortPool: boolean;
  routeFiles: string[];
}

const OPTIONS = {
  p: { type: 'string', short: 'p' },
  P: { type: 'boolean', short: 'P' },
  config: { type: 'string' },
  'eth-dest': { type: 'string', multiple: true },
  'max-pkt-len': { type: 'string' },
  'no-numa': { type: 'boolean' },
  'per-port-pool': { type: 'boolean' },
  routes: { type: 'string', multiple: true },
} as const;

function parsePortMask(text: string): bigint {
  const mask = BigInt(`0x${/^\s*(?:0x)?([0-9a-f]+)$/i.exec(text)?.[1] ?? '0'}`);
  return mask || refuse('-p', 'a hexadecimal mask with at least one port', text);
}

/** Numbers are read as C reads them: 0x10 is hexadecimal and 010 octal. */
function parseConfig(text: string): QueueConfig[] {
  const bad = (): never => refuse('--config', '(port,queue,lcore)[,(port,queue,lcore)]', text);
  const number = (field: string): number =>
    /^(0x[0-9a-f]+|0[0-7]*|[1-9]\d*)$/i.test(field)
      ? Number(field.replace(/^0(?=\d)/, '0o'))
      : bad();
  const TUPLE = /\(([^()]*)\)/g;
  const tuples = [...text.matchAll(TUPLE)];
  if (tuples.length === 0 || /[()\d]/.test(text.replace(TUPLE, ''))) bad();
  return tuples.map(([, fields = '']) => {
    const [port, queue, lcore, ...extra] = fields.split(',').map((field) => number(field.trim()));
    if (port === undefined || queue === undefined || lcore === undefined || extra.length)
      return bad();
    return { port, queue, lcore };
  });
}

/** DPDK takes six groups of one or two digits, or three groups of up to four. */
function parseEthDest(text: string): [number, string] {
  const [, port, mac = ''] = /^(\d+),(.*)$/.exec(text) ?? [];
  const groups = mac.split(/[:.-]/);
  const width = 12 / groups.length;
  const valid = (group: string): boolean => /^[0-9a-f]+$/i.test(group) && group.length <= width;
  if (!(Number(port) < 32) || (width !== 2 && width !== 4) || !groups.every(valid)) {
    refuse('--eth-dest', 'a port below 32, a comma and a MAC address', text);
  }
  const digits = groups.map((group) => group.padStart(width, '0')).join('');
  return [Number(port), digits.replace(/(..)(?!$)/g, '$1:')];
}

function parseMaxPacketLength(text: string): number {
  const length = /^\d+$/.test(text) ? Number(text) : NaN;
  return length >= 64 && length <= 9600 ? length : refuse('--max-pkt-len', 'from 64 to 9600', text);
}

export function parseArguments(argv: string[]): Arguments {
  // The C program passes over stray words too.
  const { values, ...common } = readCommandLine(argv, OPTIONS, (word) =>
    console.error(`warning: ignoring ${JSON.stringify(word)}`),
  );
  const optional = <T>(text: string | undefined, parse: (text: string) => T): T | undefined =>
    text === undefined ? undefined : parse(text);
  return {
    ...common,
    portMask: optional(values.p, parsePortMask),
    promiscuous: values.P ?? false,
    config: optional(values.config, parseConfig),
    ethDest: new Map(values['eth-dest']?.map(parseEthDest)),
    maxPacketLength: optional(values['max-pkt-len'], parseMaxPacketLength),
    numa: !values['no-numa'],
    perPortPool: values['per-port-pool'] ?? false,
    routeFiles: values.routes ?? [],
  };
}
