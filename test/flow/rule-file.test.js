const { pathToFileURL } = require('node:url');
const { FlowRule, readFlowFile } = require('node-dpdk');
const { useScratch } = require('../support/files');

const file = useScratch();
const read = (contents) => readFlowFile(file('flows.txt', contents));
const marking = (port, id, verb = 'create') =>
  `flow ${verb} ${port} ingress pattern end actions mark id ${id} / end`;

const SCRIPT = `# Café uplink
port stop all
testpmd> flow isolate 1 true
set raw_decap 2 eth type is 0 / end_set

testpmd> flow create 0 ingress \\
    # only DNS
    pattern eth / ipv4 / udp dst is 53 / end \\  
    actions raw_decap index 2 / queue index 1 / end  # to the resolver
Flow rule #0 created
testpmd>
set  fwd rxonly
flow create 1 egress pattern end actions drop / end
`;

const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', SCRIPT],
  ['no last line break', SCRIPT.trimEnd()],
  ['CRLF, a BOM and Ctrl-Z', `\ufeff${SCRIPT.replaceAll('\n', '\r\n')}\x1a`],
  ['CR', SCRIPT.replaceAll('\n', '\r')],
  ['colours', SCRIPT.replaceAll('testpmd>', '\x1b[32mtestpmd>\x1b[0m')],
  ['Latin-1', Buffer.from(SCRIPT, 'latin1')],
  ['UTF-16LE', utf16(`\ufeff${SCRIPT}`)],
  ['UTF-16BE', utf16(`\ufeff${SCRIPT}`).swap16()],
  ['UTF-16LE without a BOM', utf16(SCRIPT)],
  ['UTF-16BE without a BOM', utf16(SCRIPT).swap16()],
])('a script saved with %s', async (_, contents) => {
  const dns = new FlowRule({
    pattern: [{ type: 'eth' }, { type: 'ipv4' }, { type: 'udp', dstPort: 53 }],
    actions: [
      { type: 'raw_decap', size: 14 },
      { type: 'queue', index: 1 },
    ],
  });
  expect(await read(contents)).toEqual({
    rules: [
      { port: 0, line: 6, rule: dns },
      {
        port: 1,
        line: 13,
        rule: new FlowRule({ egress: true, pattern: [], actions: [{ type: 'drop' }] }),
      },
    ],
    isolated: [1],
    skipped: [
      { line: 2, text: 'port stop all' },
      { line: 12, text: 'set fwd rxonly' },
    ],
  });
});

test('commands that only show flows are skipped', async () => {
  const lines = ['flow list 0', 'flow query 0 0 count', 'flow dump 0 all', 'flow aged 0'];
  const { rules, skipped } = await read([marking(0, 1), ...lines].join('\ntestpmd> '));
  expect([rules.length, skipped.map(({ text }) => text)]).toEqual([1, lines]);
});

test('an empty file, by URL', async () => {
  expect(await readFlowFile(pathToFileURL(file('empty', '')))).toEqual({
    rules: [],
    isolated: [],
    skipped: [],
  });
});

test('the result is what is left, with rules numbered as testpmd does', async () => {
  const { rules, isolated } = await read(
    [
      marking(2, 1),
      'flow flush 2',
      marking(0, 2),
      marking(0, 3, 'validate'),
      marking(1, 4),
      marking(0, 5),
      marking(0, 6),
      'flow destroy 0 rule 2 rule 0 rule 77',
      marking(0, 7), // Number 2 again.
      marking(0, 8),
      'flow destroy 0 rule 2',
      'flow isolate 0 1',
      'flow isolate 0 off',
    ].join('\n'),
  );
  expect(rules.map(({ port, rule }) => [port, rule.actions[0].id])).toEqual([
    [1, 4],
    [0, 5],
    [0, 8],
  ]);
  expect(isolated).toEqual([]);
});

test.each([
  ['flow craete 0', 'line 2, column 6', "'create'"],
  ['flwo create 0', 'line 2, column 1', "'flow'"],
  ['ingress pattern end actions drop / end', 'line 2, column 1', 'a testpmd command'],
  ['flow pull 0', 'line 2, column 6', "'flow pull' is not supported"],
  ['flow aged 0 destroy', 'line 2, column 6', "'flow aged destroy' is not supported"],
  ['load more.txt', 'line 2, column 1', "'load' is not supported"],
  ['set raw_encp 0 eth / end_set', 'line 2, column 5', "'raw_encap'"],
  ['flow flush 0 1', 'line 2, column 14', 'the end of the command'],
  ['flow destroy 0', 'line 2, column 15', "'rule'"],
  ['testpmd> flow validate 0 \\\n pattern etj', 'line 3, column 10', "'eth'"],
])('%j is an error', async (line, place, message) => {
  const error = await read(`start\n${line}\n`).catch((thrown) => thrown);
  expect(error.message).toContain(`${file('flows.txt')}, ${place}: `);
  expect(error.message).toContain(message);
});

test('a missing file, a wrong path and UTF-32 are refused', async () => {
  await expect(readFlowFile(file('missing'))).rejects.toMatchObject({
    name: 'DpdkError',
    code: 'ENOENT',
  });
  await expect(readFlowFile(0)).rejects.toThrow('path must be a string');
  await expect(read(Buffer.from('fffe000066000000', 'hex'))).rejects.toThrow('UTF-32');
});
