const { readRouteFile } = require('../../out/examples/l3fwd/route-file');
const { useScratch } = require('../support/files');

const file = useScratch();
const hops = new Map([0, 1].map((port) => [port, { port, mac: `mac${port}` }]));
const read = (contents) =>
  readRouteFile(file('routes.cfg', contents), hops).map((r) => `${r.prefix} ${r.port}`);

const PLAIN = 'R10.0.0.0/8 0\nR2001:db8::/32 1\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['plain', PLAIN],
  ['without a last newline', PLAIN.trim()],
  ['with a byte-order mark', `\ufeff${PLAIN}`],
  ['joined from two with marks', PLAIN.replaceAll('R', '\ufeffR')],
  ['in UTF-16 LE', utf16(`\ufeff${PLAIN}`)],
  ['in UTF-16 BE', utf16(`\ufeff${PLAIN}`).swap16()],
  ['in UTF-16 LE without a mark', utf16(PLAIN)],
  ['in UTF-16 BE without a mark', utf16(PLAIN).swap16()],
  ['with CRLF', PLAIN.replaceAll('\n', '\r\n')],
  ['with CR', PLAIN.replaceAll('\n', '\r')],
  [
    'with comments and indentation',
    '# lab\n\n\t R10.0.0.0/8\t0 # core\n \nR 2001:db8::/32  0x1  \n',
  ],
  ['with a Latin-1 comment', Buffer.from(`# Zürich\n${PLAIN}`, 'latin1')],
])('reads a file %s', (_, contents) => {
  expect(read(contents)).toEqual(['10.0.0.0/8 0', '2001:db8::/32 1']);
});

test.each([
  ['10.0.0.0/8 0', /expected "R<prefix> <port>", got "10.0.0.0\/8 0"/],
  ['R10.0.0.0/8', /expected "R<prefix> <port>"/],
  ['R10.0.0.0/8 0 1', /expected "R<prefix> <port>"/],
  ['R10.0.0.300/8 0', /"10.0.0.300" is not an IPv4 or IPv6 address/],
  ['Rfe80::%1/64 0', /is not an IPv4 or IPv6 address/],
  ['R10.0.0.0/33 0', /prefix length .* from 0 to 32/],
  ['R::/129 0', /from 0 to 128/],
  ['R10.0.0.0/8 2', /port "2" is not one of the enabled ports: 0, 1/],
  ['R10.0.0.0/8 1e0', /port "1e0"/],
  ['\x1b[2J', /got "\\u001b\[2J"/],
])('gives the file, line and cause for %j', (line, cause) => {
  const attempt = () => read(`# first\r\nR1.0.0.0/8 0\r\n${line}\r\n`);
  expect(attempt).toThrow(`${file('routes.cfg')}:3: `);
  expect(attempt).toThrow(cause);
});
