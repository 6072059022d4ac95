export interface FilterRule {
  protocol: number;
  src: string;
  dst: string;
  srcPorts: [low: number, high: number];
  dstPorts: [low: number, high: number];
  pass: boolean;
}

const ANY: [number, number] = [0, 65535];

/** The first match decides. The bench's packets fail each rule at a later field, and pass the last. */
export const FILTER_RULES: FilterRule[] = [
  {
    protocol: 6,
    src: '0.0.0.0/0',
    dst: '0.0.0.0/0',
    srcPorts: ANY,
    dstPorts: [23, 23],
    pass: false,
  },
  { protocol: 17, src: '10.0.0.0/8', dst: '0.0.0.0/0', srcPorts: ANY, dstPorts: ANY, pass: false },
  {
    protocol: 17,
    src: '192.0.2.0/24',
    dst: '198.18.0.0/15',
    srcPorts: ANY,
    dstPorts: [53, 53],
    pass: false,
  },
  {
    protocol: 17,
    src: '192.0.2.0/24',
    dst: '198.18.0.0/15',
    srcPorts: [1024, 65535],
    dstPorts: [1, 1023],
    pass: true,
  },
];

/** As peers/tuple_filter.cc reads them. */
export function rulesAsText(): string {
  return FILTER_RULES.map(({ protocol, src, dst, srcPorts, dstPorts, pass }) =>
    [protocol, src, dst, ...srcPorts, ...dstPorts, Number(pass)].join(' ').replaceAll('/', ' '),
  ).join('\n');
}
