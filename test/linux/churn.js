// Random commands for ip, over few enough prefixes that they keep meeting each other.
const { seeded } = require('../support/random');

const LINKS = [0, 1, 2];
const addressOf = (six, link, host) => (six ? `fd00:${link + 1}::${host}` : `10.0.${link}.${host}`);
const addressCommand = (verb, six, link) =>
  `address ${verb} ${addressOf(six, link, 1)}/${six ? 64 : 24} dev dpdk${link}`;

const SET_UP = LINKS.flatMap((link) => [
  `link set dpdk${link} up`,
  ...[false, true].map((six) => addressCommand('replace', six, link)),
]);
const PREFIXES = [
  ['0.0.0.0/0', '20.0.0.0/8', '20.1.0.0/16', '20.1.1.128/25', '20.1.1.129/32'],
  ['::/0', '2001:db8::/32', '2001:db8:1::/48', '2001:db8:1::1/128'],
];
const PROBES = ['9.9.9.9', '20.9.0.1', '20.1.9.1', '20.1.1.130', '20.1.1.129', '10.0.1.7'].concat([
  '2002::1',
  '2001:db8:9::1',
  '2001:db8:1::9',
  '2001:db8:1::1',
  'fd00:2::7',
]);

/** `upheavals` are the changes after which Linux alters routes in silence. */
function commands(seed, upheavals) {
  const { below, pick } = seeded(seed);
  const hop = (six, link = pick(LINKS)) =>
    `via ${addressOf(six, link, 2 + below(2))} dev dpdk${link}`;
  const nexthopId = (six) => (six ? 11 : 1) + below(4);

  function route(six) {
    const prefix = `${pick(PREFIXES[+six])} metric ${pick([5, 5, 5, 9])}`;
    // A dump, and so ip, omits any other IPv6 route that Linux keeps between the paths of one.
    const apart = six ? prefix.replace(/\d$/, (metric) => metric - 1 + 2 * below(2)) : prefix;
    const verb = pick([
      'add',
      'add',
      'append',
      'prepend',
      'replace',
      'replace',
      'del',
      'del',
      'del',
    ]);
    const several = () =>
      LINKS.slice(below(2)).map(
        (link) => `nexthop ${hop(six, link)} weight ${six ? 1 : 1 + below(3)}`,
      );
    const forms = [
      () => `${prefix} ${hop(six)}`,
      () => `${prefix} ${hop(six)}`,
      () => `${apart} dev dpdk${pick(LINKS)}`,
      () => `${prefix} ${several().join(' ')}`,
      () => `${pick(['blackhole', 'unreachable', 'prohibit'])} ${apart}`,
      () => (verb === 'del' ? pick([prefix, apart]) : `${prefix} table 7 ${hop(six)}`),
      () => `${prefix} ${six ? hop(six) : `via inet6 fe80::2 dev dpdk${pick(LINKS)}`}`,
      ...(upheavals ? [() => `${apart} nhid ${nexthopId(six)}`] : []),
    ];
    return `route ${verb} ${pick(forms)()}`;
  }

  function upheaval(six) {
    const id = nexthopId(six);
    return pick([
      () => [`link set dpdk${pick(LINKS)} down`],
      () => [addressCommand('del', six, pick(LINKS))],
      () => SET_UP,
      () => SET_UP,
      () => [`nexthop del id ${id}`],
      ...Array(4).fill(() => [
        `nexthop replace id ${id} ${id % 10 === 4 ? `group ${id - 2}/${id - 1}` : hop(six)}`,
      ]),
    ])();
  }

  return (count) =>
    Array.from({ length: count }, () => {
      const six = below(2) === 1;
      return upheavals && below(5) === 0 ? upheaval(six) : route(six);
    }).flat();
}

module.exports = { SET_UP, PROBES, commands };
