const { pathToFileURL } = require('node:url');
const { FlowClassifier } = require('node-dpdk');
const { expectDpdkError, expectMisuse } = require('../support/eal');
const { useScratch } = require('../support/files');

const file = useScratch();
const read = (contents) => FlowClassifier.readRules(file('rules.txt', contents));
const utf16 = (text) => Buffer.from(text, 'utf16le');

const PLAIN =
  '10.1.0.0/16 10.2.0.9/32 7 : 0x00f1 53 : 65535 17/0xfe 3\n' +
  '@2001:db8::/32 ::/0 0 : 65535 80 : 88 0x06/0xFF\n';
const RULES = [
  {
    src: '10.1.0.0/16',
    dst: '10.2.0.9/32',
    srcPort: { value: 7, mask: 0xf1 },
    dstPort: { value: 53, mask: 0xffff },
    protocol: { value: 17, mask: 0xfe },
    priority: 3,
  },
  {
    src: '2001:db8::/32',
    dst: '::/0',
    srcPort: { from: 0, to: 65535 },
    dstPort: { from: 80, to: 88 },
    protocol: { value: 6, mask: 0xff },
  },
];

test.each(
  Object.entries({
    plain: PLAIN,
    'with flags and no last newline': `${PLAIN.trim()}\t0x0000/0x0200\t`,
    'with tabs': PLAIN.replaceAll(' ', '\t'),
    'with tight colons': PLAIN.replaceAll(' : ', ':'),
    'with comments and blank lines': `# lab\n\n \t${PLAIN.replaceAll('\n', ' # why\n \n')}`,
    'with a Latin-1 comment': Buffer.from(`# Zürich\n${PLAIN}`, 'latin1'),
    'with CRLF and Ctrl-Z': `${PLAIN.replaceAll('\n', '\r\n')}\x1a`,
    'with CR': PLAIN.replaceAll('\n', '\r'),
    'joined from two with marks': `\ufeff${PLAIN.replace('@', '\ufeff@')}`,
    'in UTF-16 LE': utf16(`\ufeff${PLAIN}`),
    'in UTF-16 BE': utf16(`\ufeff${PLAIN}`).swap16(),
    'in UTF-16 LE without a mark': utf16(PLAIN),
    'in UTF-16 BE without a mark': utf16(PLAIN).swap16(),
  }),
)('reads a file %s', (_, contents) => {
  expect(read(contents)).toEqual(RULES);
});

test('reads a URL, text and an empty file', () => {
  expect(FlowClassifier.readRules(pathToFileURL(file('url', PLAIN)))).toEqual(RULES);
  expect(FlowClassifier.parseRules(PLAIN)).toEqual(RULES);
  expect(read('')).toEqual([]);
});

const NETS = '1.0.0.0/8 2.0.0.0/8';
test.each([
  [`${NETS} 0 : 9 0 : 9 6/0xff`, /expected .* priority", or "@" before a ClassBench rule/],
  [`${NETS} 0 : 9 0 : 9 6/0xff 1 2`, /expected "src/],
  [`${NETS} 0 : 9 0 : 9 6/0xff -1`, /the priority must be/],
  [`${NETS} 0 : 0x10000 0 : 9 6/0xff 1`, /the source port's mask must be .* 65535/],
  [`${NETS} 0 : 9 053 : 9 6/0xff 1`, /the destination port .* octal, got '053'/],
  [`@${NETS} 0 : 9 0 - 9 6/0xff`, /expected "@src/],
  [`@${NETS} 9 : 0 0 : 9 6/0xff`, /the source port must be a range from low to high/],
  [`@${NETS} 0 : 9 0 : 9 6`, /the protocol must be value\/mask/],
  [`@${NETS} 0 : 9 0 : 9 256/0xff`, /the protocol must be .* 255/],
  [`@${NETS} 0 : 9 0 : 9 6/0xff 5`, /the flags column must be value\/mask/],
  ['@1.0.0.0/33 2.0.0.0/8 0 : 9 0 : 9 6/0xff', /the source must be .*'1.0.0.0\/33'/],
  ['@1.0.0.0/8 ::/0 0 : 9 0 : 9 6/0xff', /the destination must be IPv4/],
  ['\x1b[2J', /got '\\x1B\[2J'/],
])('gives the file, line and cause for %j', async (line, cause) => {
  await expectMisuse(
    () => read(`#\r\n${PLAIN}${line}\r\n`),
    RegExp(`rules.txt:4: .*${cause.source}`),
  );
});

test('refuses what is no rule file', async () => {
  await expectDpdkError(
    () => FlowClassifier.readRules(file('none')),
    'ENOENT',
    /cannot read .*none/,
  );
  await expectMisuse(() => read(Buffer.from('fffe000023000000', 'hex')), /UTF-32/);
  await expectMisuse(() => FlowClassifier.readRules(0), /^path must be/);
  await expectMisuse(() => FlowClassifier.parseRules([]), /^contents must be/);
});
