const { Graph, nodes } = require('node-dpdk');
const { expectMisuse } = require('../support/eal');
const { numbered } = require('../support/frames');

const source = (next) => nodes.generator({ packets: numbered(1), next });
const fork = (ipv4, other = 'end') => nodes.switch({ next: { ipv4, default: other } });
const end = nodes.drop();

test.each([
  ['an unknown edge', { a: source('ned'), end }, /node 'a' has an edge to the unknown node 'ned'/],
  ['an edge to a built-in name', { a: source('toString') }, /unknown node 'toString'/],
  ['a self-loop', { a: source('b'), b: fork('b'), end }, /node 'b' has an edge to itself/],
  [
    'a longer cycle',
    { a: source('b'), b: fork('c'), c: fork('d'), d: fork('b'), end },
    /cycle: 'b' -> 'c' -> 'd' -> 'b'/,
  ],
  ['an unreachable node', { a: source('end'), end, lost: end }, /unreachable .* node 'lost'/],
  ['an unreachable cycle', { a: source('end'), b: fork('c'), c: fork('b'), end }, /node 'b', 'c'/],
  ['no source', { end }, /no source node/],
  ['no node', {}, /no source node/],
  ['a source with no edge', { a: source(undefined) }, /source node 'a' has no edge/],
  ['an edge into a source', { a: source('b'), b: source('end'), end }, /into the source node 'b'/],
  ['a node that is not one', { a: nodes.drop }, /node 'a' must be made by a function of `nodes`/],
  ['a name too long', { ['n'.repeat(64)]: end }, /at most 63 characters/],
  ['too many nodes', Object.fromEntries(numbered(257).map((_, n) => [n, end])), /at most 256/],
])('refuses %s', (_, definition, message) => expectMisuse(() => new Graph(definition), message));

test.each([
  [() => nodes.rx({ ports: [], next: 'a' }), /at least one of `ports` or `queues`/],
  [() => nodes.rx({ ports: [0], next: 'a' }), /ports\[0\] must be a Port, got 0/],
  [() => nodes.tx({ next: 'a' }), /unknown key 'next'/],
  [() => nodes.route({}, { next: 'a' }), /routes must be a RouteTable/],
  [() => nodes.switch({ next: { ip: 'a' } }), /unknown key 'ip'; known: .*ipv4/],
  [() => nodes.switch({ next: {} }), /at least one edge/],
  [() => nodes.generator({ packets: [], next: 'a' }), /packets must be an array of 1 to/],
  [() => nodes.generator({ packets: numbered(1), burst: 257, next: 'a' }), /burst must be/],
  [() => nodes.generator({ packets: numbered(1), rate: 0, next: 'a' }), /rate must be/],
  [() => nodes.generator({ packets: [{ src: '::1', dst: '1.1.1.1' }], next: 'a' }), /IPv6, as src/],
  [() => nodes.stock('ethdev_rx'), /not safe to place: it aborts.*nodes.rx/],
  [() => nodes.stock('null'), /leaks every packet/],
  [() => nodes.stock('nonesuch'), /one of 'pkt_cls', 'pkt_drop'/],
])('refuses %s', (make, message) => expectMisuse(make, message));
