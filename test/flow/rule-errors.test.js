const { FlowRule } = require('node-dpdk');
const { seeded } = require('../support/random');
const { scaled } = require('../support/scale');
const { generator } = require('./rule-generator');

function errorOf(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  return undefined;
}

const item = (one) => ({ pattern: [{ type: 'eth' }, one] });
const action = (...actions) => ({ actions });
const bytes = (size) => Buffer.alloc(size, 1);

test.each([
  [{ prio: 1 }, "TypeError: rule has the unknown key 'prio'"],
  [{ group: -1 }, 'RangeError: rule.group must be an integer from 0 to 4294967295, got -1'],
  [{ egress: 1 }, 'TypeError: rule.egress must be a boolean, got 1'],
  [{ pattern: undefined }, 'TypeError: rule.pattern must be an array, got undefined'],
  [
    { pattern: Array(33).fill({ type: 'void' }) },
    'RangeError: rule.pattern must have at most 32 entries, got 33',
  ],
  [item('udp'), "TypeError: rule.pattern[1] must be an object, got 'udp'"],
  [item({ type: 'upd' }), "got 'upd'; the nearest is 'udp'"],
  [item({ type: 'constructor' }), 'RangeError: rule.pattern[1].type must be the name of an item'],
  [item({ type: 'ecpri' }), "got 'ecpri'; it is not supported here"],
  [item({ type: 'end' }), 'the array needs no end'],
  [
    item({ type: 'udp', dst: 1 }),
    "TypeError: rule.pattern[1] has the unknown key 'dst'; known: type, srcPort",
  ],
  [
    item({ type: 'udp', mask: { dst: 1 } }),
    "TypeError: rule.pattern[1].mask has the unknown key 'dst'",
  ],
  [
    item({ type: 'udp', srcPort: 65536 }),
    'RangeError: rule.pattern[1].srcPort must be an integer from 0 to 65535, got 65536',
  ],
  [item({ type: 'udp', srcPort: 1.5 }), 'RangeError: rule.pattern[1].srcPort'],
  [item({ type: 'udp', srcPort: '53' }), 'TypeError: rule.pattern[1].srcPort'],
  [item({ type: 'udp', srcPort: [2, 1] }), 'a range with its lower end first'],
  [item({ type: 'udp', srcPort: [1, 2, 3] }), 'a value or [first, last]'],
  [item({ type: 'udp', srcPort: [1, 1e6] }), 'RangeError: rule.pattern[1].srcPort[1]'],
  [item({ type: 'ipv4', src: ['10.0.1.0', '10.0.0.9'] }), 'a range with its lower end first'],
  [
    item({ type: 'ipv4', src: '::1' }),
    "RangeError: rule.pattern[1].src must be an IPv4 address or prefix, got '::1'",
  ],
  [item({ type: 'ipv4', src: '1.2.3.04' }), 'RangeError: rule.pattern[1].src'],
  [
    item({ type: 'ipv4', spec: { src: '1.0.0.0/8' } }),
    'rule.pattern[1].spec.src must be an IPv4 address, got',
  ],
  [item({ type: 'vlan', id: 4096 }), 'from 0 to 4095'],
  [item({ type: 'eth', hasVlan: 1 }), 'TypeError: rule.pattern[1].hasVlan must be a boolean'],
  [item({ type: 'pfcp', seid: 2n ** 64n }), 'RangeError: rule.pattern[1].seid'],
  [item({ type: 'void', spec: {} }), "unknown key 'spec'"],
  [item({ type: 'integrity' }), 'rule.pattern[1] needs at least one field'],
  [item({ type: 'tag', index: 1, mask: { index: 1 } }), 'rule.pattern[1].mask.index must be 255'],
  [item({ type: 'l2tpv2', tunnelId: 1 }), "rule.pattern[1].message must be one of 'data'"],
  [item({ type: 'l2tpv2', message: 'data', ns: 1 }), "unknown key 'ns'"],
  [
    item({
      type: 'l2tpv2',
      message: 'control',
      spec: { message: 'data' },
      last: { message: 'data' },
    }),
    'must be left out',
  ],
  [item({ type: 'raw', pattern: bytes(513) }), 'at most 512 bytes'],
  [
    item({ type: 'raw', pattern: bytes(2), mask: { pattern: bytes(1) } }),
    'mask.pattern must have 2 bytes',
  ],
  [
    action({ type: 'queue', id: 1 }),
    "TypeError: rule.actions[0] has the unknown key 'id'; known: type, index",
  ],
  [action({ type: 'age', timeout: 2 ** 24 }), 'RangeError: rule.actions[0].timeout'],
  [action({ type: 'rss', types: ['ipv5'] }), 'RangeError: rule.actions[0].types[0]'],
  [action({ type: 'rss', queues: Array(129).fill(0) }), 'RangeError: rule.actions[0].queues'],
  [
    action({ type: 'rss', key: bytes(65) }),
    'rule.actions[0].key must have at most 64 bytes, got 65',
  ],
  [action({ type: 'raw_decap', size: 3, data: bytes(2) }), 'rule.actions[0].size must be 2'],
  [
    action({ type: 'vxlan_encap', src: '::1', dst: '1.2.3.4' }),
    'rule.actions[0].dst must be an IPv6 address',
  ],
  [action({ type: 'vxlan_encap', vlan: 1, ttl: 1 }), 'cannot have both'],
  [
    action(...Array(9).fill({ type: 'raw_encap', data: Buffer.of(1) })),
    'rule.actions[8] is one too many',
  ],
])('object %#', (init, message) => {
  expect(String(errorOf(() => new FlowRule({ pattern: [], actions: [], ...init })))).toContain(
    message,
  );
});

// The error is at the caret.
test.each([
  ['^ingres pattern end', 'SyntaxError', "nearest valid word is 'ingress'"],
  ['flow ^craete 0', 'SyntaxError', "nearest valid word is 'create'"],
  ['flow create ^ingress', 'SyntaxError', 'a number for the port'],
  ['pattern eth / ^ipv44 / end', 'SyntaxError', "nearest valid word is 'ipv4'"],
  ['pattern ipv4 ^protocol is 6', 'SyntaxError', "nearest valid word is 'proto'"],
  ['pattern udp dst ^iss 53', 'SyntaxError', "nearest valid word is 'is'"],
  ['pattern eth / end ^action drop', 'SyntaxError', "nearest valid word is 'actions'"],
  ['pattern end actions rss types ^ipv4_udp', 'SyntaxError', "nearest valid word is 'ipv4-udp'"],
  ['pattern end actions drop / ^', 'SyntaxError', 'got the end of the text'],
  ['pattern end actions end ^/', 'SyntaxError', 'expected the end of the command'],
  ['pattern ^ecpri / end', 'SyntaxError', "testpmd's item 'ecpri' is not supported"],
  ['pattern end actions ^meter', 'SyntaxError', "testpmd's action 'meter' is not supported"],
  ['^tunnel_set 1', 'SyntaxError', "testpmd's attribute 'tunnel_set' is not supported"],
  ['pattern ipv4 src is ^10.0.0.0/8', 'SyntaxError', 'prefix'],
  ['pattern ipv4 src is ^10.0.0.256', 'SyntaxError', 'an IPv4 address'],
  ['pattern udp dst is ^080', 'SyntaxError', 'octal'],
  ['pattern ^\x1b[2J', 'SyntaxError', "'\\x1B[2J'"],
  [
    'pattern udp dst is ^65536',
    'RangeError',
    "dst is out of range: it must be from 0 to 65535, got '65536'",
  ],
  ['pattern udp dst is ^-1', 'RangeError', 'from 0 to 65535'],
  ['pattern vlan vid is ^4096', 'RangeError', 'from 0 to 4095'],
  ['pattern ipv6 src prefix ^129', 'RangeError', 'from 0 to 128'],
  ['pattern integrity value is 256 ^/', 'SyntaxError', 'reserved bits'],
  ['pattern raw pattern spec a pattern mask ab ^/', 'SyntaxError', 'longer than its pattern'],
  ['set raw_encap ^8 eth / end_set', 'RangeError', 'from 0 to 7'],
  [`pattern ${'void / '.repeat(32)}^eth`, 'RangeError', 'at most 32 items'],
])('text %j', (marked, name, message) => {
  const position = marked.indexOf('^');
  const error = errorOf(() => FlowRule.parse(marked.replace('^', '')));
  expect(error).toMatchObject({ name, position, line: 1, column: position + 1 });
  expect(error.message).toMatch(new RegExp(`^line 1, column ${position + 1}: `));
  expect(error.message).toContain(message);
});

test('an error gives its line, its token and the nearest word', () => {
  expect({ ...errorOf(() => FlowRule.parse('ingress\r\npattern end\n  actions Dorp')) }).toEqual({
    position: 31,
    line: 3,
    column: 11,
    token: 'Dorp',
    suggestion: 'drop',
  });
});

test('damaged text gives a rule that prints back, or an error with a position', () => {
  const make = generator('damage');
  const { below, pick } = seeded('damage');
  for (let n = 0; n < scaled(300, 1500); n++) {
    const words = new FlowRule(make.rule()).toString().split(' ');
    words.splice(below(words.length), below(3), ...pick([[], [pick(words)]]));
    let rule;
    const error = errorOf(() => (rule = FlowRule.parse(words.join(' '))));
    if (error) expect([error.message, error.position]).toEqual([error.message, expect.any(Number)]);
    else expect(FlowRule.parse(rule.toString())).toEqual(rule);
  }
});

test.each([
  [{ type: 'jump' }, 'group'],
  [{ type: 'queue', index: undefined }, 'index'],
  [{ type: 'set_ipv4_dst' }, 'address'],
  [{ type: 'set_tag', data: 1 }, 'mask and index'],
  [{ type: 'port_id', original: false }, 'id or original'],
  [{ type: 'raw_encap' }, 'data'],
  [{ type: 'raw_decap' }, 'size or data'],
])('the object %j needs %s, and its text does not', (action, fields) => {
  expect(() => new FlowRule({ pattern: [], actions: [action] })).toThrow(
    `rule.actions[0] (${action.type}) needs ${fields}`,
  );
  const parsed = FlowRule.parse(`ingress pattern end actions ${action.type} / end`);
  expect(new FlowRule(parsed)).toEqual(parsed);
});
