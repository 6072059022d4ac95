// Every parser of text that users type, with samples that it accepts. Those that would go on to
// open a device or run a program are called by themselves.
const fs = require('node:fs');
const { FlowClassifier, FlowRule, addressBytes, readFlowFile, subnet } = require('node-dpdk');
const cli = require('../../dist/cli/arguments');
const { COMMANDS } = require('../../dist/cli/commands');
const { settingsFromArgv } = require('../../dist/eal/argv');
const { settingsFromOptions } = require('../../dist/eal/settings');
const { usableNics } = require('../../dist/ethdev/pci');
const { checkVdev } = require('../../dist/ethdev/vdev');
const firewall = require('../../out/examples/firewall/rules');
const l3fwd = require('../../out/examples/l3fwd/arguments');
const { readRouteFile } = require('../../out/examples/l3fwd/route-file');
const nat = require('../../out/examples/nat/arguments');
const { generator } = require('../flow/rule-generator');

// Node's parseArgs is itself quadratic in the number of words.
const words = (text) => text.split(' ', 4096);
const make = generator('parsers');
const RULES = Array.from({ length: 40 }, () => new FlowRule(make.rule()));

const reprints = (rule) => expect(FlowRule.parse(rule.toString())).toEqual(rule);

function parseCommand(name, text) {
  const command = COMMANDS.get(name);
  const given = cli.parse(command, words(text));
  return [given.integer('count'), given.seconds('interval', 0.05, 3600), given.text('node')];
}

/**
 * `refusal` must match "class: message" of whatever `parse` throws, and `check` gets its result.
 * `slow` has [before, unit, after] for texts in which a repeated unit once took too long.
 */
const parsers = (file) => ({
  'a flow rule': {
    samples: RULES.map(String),
    parse: (text) => FlowRule.parse(text),
    refusal: /^(Syntax|Range)Error: line \d+, column \d+: /,
    check: reprints,
  },
  'a testpmd command file': {
    samples: RULES.slice(0, 8).map(
      (rule) =>
        `# all\r\nport stop all\ntestpmd> flow isolate 0 \\\n true\n${rule.toCommand(0)}\n` +
        'Flow rule #0 created\n\x1b[1mflow aged 0\nflow destroy 0 rule 1 rule 2\nflow flush 1\n',
    ),
    parse: (text) => readFlowFile(file('flows', text)),
    refusal: /^(Syntax|Range)Error: \S+flows(, line \d+, column \d+: | is UTF-32)/,
    check: ({ rules }) => rules.forEach(({ rule }) => reprints(rule)),
    slow: [['port', '\r', 'x']],
  },
  "a classifier's rule file": {
    samples: [
      fs.readFileSync(`${__dirname}/../../examples/flow-classify/rules.txt`, 'utf8'),
      '@10.0.0.0/8\t192.0.2.1/32\t0 : 65535\t80 : 80\t0x06/0xFF\t0x0000/0x0200\r\n',
      '2001:db8::/32 ::/0 0:0 53:0xffff 17/255 9',
    ],
    parse: (text) => FlowClassifier.parseRules(Buffer.from(text)),
    refusal: /^RangeError: rules(:\d+: (expected|the )| is UTF-32)/,
  },
  'a route file': {
    samples: ['# lab\r\nR10.0.0.0/8 0\nR 2001:db8::/32\t0x1 # core\nR192.0.2.1 1\n'],
    parse: (text) => readRouteFile(file('routes', text), new Map([0, 1].map((n) => [n, {}]))),
    refusal: /^Error: (\S+routes:\d+: (expected|port|the prefix|".*" is not)|.* UTF-32)/s,
    // What it lets through, a table must take.
    check: (routes) => routes.forEach(({ prefix }) => subnet(prefix)),
    slow: [['R::/0 0', '\r', '#']],
  },
  'a prefix': {
    samples: ['10.1.0.0/16', '2001:db8::1:0/112', '::ffff:1.2.3.4'],
    parse: subnet,
    refusal: /^RangeError: prefix must be /,
  },
  'an address': {
    samples: ['192.0.2.1', 'fe80::1', '02:00:5e:00:53:ff', '02-00-5E-00-53-FF'],
    parse: addressBytes,
    refusal: /^RangeError: address must be /,
    check(bytes, text) {
      if (bytes.length === 6)
        expect(bytes.toString('hex')).toBe(text.toLowerCase().replace(/\W/g, ''));
    },
  },
  'a virtual device': {
    samples: [
      'net_null0,size=0x80,copy=1',
      'net_tap0,iface=lan,mac=02:00:00:00:00:01,persist',
      'net_pcap0,tx_pcap=a[1].pcap,tx_pcap=b.pcap,infinite_rx=0',
      'net_af_packet0,iface=lan,qpairs=2,blocksz=8192,framesz=2048,framecnt=512',
      'net_other0,list=[1,2],key=value',
    ],
    parse: checkVdev,
    refusal: /^(Range|Type)Error: .*(must be|needs|takes|unknown argument|is not supported)/s,
    check: async (device) => expect(await checkVdev(device.devargs)).toEqual(device),
    slow: [
      ['net_null0', ',', ''],
      ['net_tap0,persist=', '[', ']'],
      ['net_pcap0', ',tx_pcap=a', ''],
    ],
  },
  'a PCI device': {
    samples: ['0000:03:00.0', 'pci:3b:00.1,representor=[0,2-3],mprq_en=1'],
    parse: (text) => usableNics([text]),
    refusal: /^RangeError: a PCI device must be /,
    slow: [
      ['03:00.0,a=', '[]', ',!'],
      ['03:00.0,a=', '[', ',!'],
    ],
  },
  'EAL arguments': {
    samples: [
      'app -l 0,2-3 --main-lcore=2 -m 64 --no-huge -vn4 --vdev net_null0 --',
      '--lcores 0,1@2,(2-3)@(4,5) --log-level lib.*:debug --file-prefix a -a 03:00.0',
      '-c 0xf --socket-mem=1024,0 --huge-unlink --log-level=pmd,8 --proc auto -S 1',
    ],
    parse: (text) => settingsFromArgv(words(text), settingsFromOptions('defaults', {})),
    refusal: /^(Range|Type)Error: .*(must be|EAL option|give (only|either)|be combined)/s,
    slow: [
      ['--lcores 0', ',0', ''],
      ['--lcores 0', ',(0-127)@(0-127)', ''],
      ['--lcores 0-1023@(0', ',0', ')'],
      ['-', 'v', ''],
    ],
  },
  'the arguments of top': {
    samples: ['-i 0.5 --count=3', '--interval 10 -c1 --json'],
    parse: (text) => parseCommand('top', text),
    refusal: /^UsageError: /,
    slow: [['-i ', '1', 'x']],
  },
  'the arguments of trace': {
    samples: ['-c 5 --node rx udp port 53', '--json -nrx -- not arp'],
    parse: (text) => parseCommand('trace', text),
    refusal: /^UsageError: /,
  },
  "l3fwd-graph's arguments": {
    samples: [
      '-l 0 -- -p 0x3 -P --config (0,0,1),(1,0x0,01) --eth-dest 1,2:0:0:0:0:a --dur 1.5',
      '-- --max-pkt-len=9000 --eth-dest=0,200.0.1 --routes a --no-numa --json',
    ],
    parse: (text) => l3fwd.parseArguments(words(text)),
    refusal: /^RangeError: (-.* must be |.*see --help$)/s,
    check({ ethDest }) {
      for (const mac of ethDest.values()) expect(addressBytes(mac)).toHaveLength(6);
    },
  },
  "the NAT's arguments": {
    samples: [
      '-- --lan 10.0.0.1/24 --wan 192.0.2.1 --gateway 02:00:00:00:00:01 --ports 2000-3000 --timeout 9',
    ],
    parse: (text) => nat.readArguments(words(text)),
    refusal: /^RangeError: (--\S+ must be |.*(see --help|quotes missing\?)$)/s,
  },
  "the firewall's rules": {
    samples: ['allow tcp from 10.0.0.0/8 port 1024-65535 to any port 22', 'deny 58 to ::1', 'deny'],
    parse: firewall.parseRule,
    refusal: /^RangeError: --rule (must be|".*": (\w+ must be|ports need|it mixes))/s,
  },
});

module.exports = { parsers };
