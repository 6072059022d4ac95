// The report in api/ is the promise of compatibility, so it has all that is public and nothing else.
// `npm run api` checks that it is up to date.
const fs = require('node:fs');
const ts = require('typescript');
const dpdk = require('node-dpdk');
const testing = require('node-dpdk/testing');
const { partsOf } = require('./packet/members');
const { samples } = require('./packet/samples');
const { ROOT } = require('./support/process');
const { seeded } = require('./support/random');
const { checkedProgram, typeCheck } = require('./support/types');

const [, code] = /```ts\n(.*)```/s.exec(fs.readFileSync(`${ROOT}/api/node-dpdk.api.md`, 'utf8'));

/** The types that the library computes from its tables, and the report spells out. */
const COMPUTED = [
  ...['FlowItem', 'FlowAction', 'PartialFlowAction', 'CanonicalItem', 'CanonicalAction'],
  ...['PacketLayout', 'SwitchCase', 'FlowErrorType'],
  ...code.match(/(?<=^export type )\w+Header\b/gm),
];

const errors = typeCheck({
  // Its brand would make the report's own Subnet another type.
  'report.d.mts': code.replace(
    /^export interface Subnet \{[^}]*\}/m,
    "import type { Subnet } from 'node-dpdk'; export { Subnet };",
  ),
  'compare.mts': `
    import type * as real from 'node-dpdk';
    import type * as testing from 'node-dpdk/testing';
    import type * as report from './report.mjs';
    // A type can be assigned to one with more optional members, unless each is marked as here.
    type Marked<T> = T extends string | number | Uint8Array | readonly unknown[] | Function
      ? T
      : { [Key in keyof T]-?: [{} extends Pick<T, Key> ? 1 : 0, Marked<T[Key]>] };
    type Same<A, B> = [Marked<A>, Marked<B>] extends [Marked<B>, Marked<A>] ? true : false;
    ${COMPUTED.map((name) => `export let ${name}: Same<real.${name}, report.${name}>;`).join('\n')}
    export let different: Same<real.FlowAction, report.PartialFlowAction>;`,
});

const checker = () => checkedProgram().getTypeChecker();
const sourceOf = (name) =>
  checkedProgram()
    .getSourceFiles()
    .find(({ fileName }) => fileName.endsWith(`/${name}`) && !fileName.includes('node_modules'));

function exportsOf(...names) {
  const modules = names.map((name) => checker().getSymbolAtLocation(sourceOf(name)));
  const target = (each) =>
    each.flags & ts.SymbolFlags.Alias ? checker().getAliasedSymbol(each) : each;
  const symbols = modules.flatMap((module) => checker().getExportsOfModule(module));
  return new Map(symbols.map((each) => [each.name, target(each)]));
}

const reported = (name) => exportsOf('report.d.mts').get(name);

const isPublic = ({ name, valueDeclaration: node }) =>
  name !== '#private' && !(node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
const namesIn = (type) =>
  type
    .getProperties()
    .filter(isPublic)
    .map(({ name }) => name.replace(/@\d+$/, ''))
    .sort();
const instanceMembers = (symbol) => namesIn(checker().getDeclaredTypeOfSymbol(symbol));
const valueMembers = (symbol) => namesIn(checker().getTypeOfSymbol(symbol));

/** Up to the prototypes that are Node's or JavaScript's. */
function namesOn(object) {
  if (Object(object) !== object || !Object.getPrototypeOf(object)) return [];
  // By name, as jest gives a test other built-in classes than Node's own.
  const owner = typeof object === 'function' ? object : object.constructor;
  if (['', 'Error', 'EventEmitter'].includes(owner.name)) return [];
  const own = Object.getOwnPropertyNames(object);
  const usual = typeof object === 'function' ? ['length', 'name', 'prototype'] : ['constructor'];
  return [
    ...own.filter((name) => !usual.includes(name)),
    ...namesOn(Object.getPrototypeOf(object)),
  ];
}

const missing = (owner, object, members) =>
  namesOn(object)
    .filter((name) => !members.includes(name))
    .map((name) => `${owner}.${name}`);

test('the API report compiles by itself, and so mentions nothing that it does not list', () => {
  expect(errors()).toEqual({ 'report.d.mts': [], 'compare.mts': [] });
  expect(code).not.toMatch(/import\(|from '(?!node:)/);
});

test('the API report has the exports of both entry points, each with the members that are declared', () => {
  const membersOf = (symbols) =>
    Object.fromEntries(
      Array.from(symbols, ([name, each]) => [name, [instanceMembers(each), valueMembers(each)]]),
    );
  expect(membersOf(exportsOf('report.d.mts'))).toEqual(
    membersOf(exportsOf('dist/index.d.ts', 'dist/testing/index.d.ts')),
  );
  expect(instanceMembers(reported('Port'))).toContain('flows');
});

test('the types that the API report spells out are those that the library computes', () => {
  const same = Array.from(exportsOf('compare.mts'), ([name, symbol]) => [
    name,
    checker().typeToString(checker().getTypeOfSymbol(symbol)),
  ]);
  expect(same).toEqual([...COMPUTED.map((name) => [name, 'true']), ['different', 'false']]);
});

test('the API report has every member of what the entry points export at run time', () => {
  const entries = Object.entries({ ...dpdk, ...testing });
  expect(entries.filter(([name]) => !reported(name))).toEqual([]);
  const unlisted = entries.flatMap(([name, value]) => [
    ...missing(name, value, valueMembers(reported(name))),
    ...missing(`${name}.prototype`, value.prototype, instanceMembers(reported(name))),
  ]);
  expect(unlisted).toEqual([]);
});

test("the API report has every member of a packet's headers", () => {
  const layers = checker().getDeclaredTypeOfSymbol(reported('Layers'));
  const headers = Object.values(samples(seeded(1)))
    .flatMap((frame) => partsOf(dpdk.Packet.from(frame)))
    .filter((part) => 'toJSON' in part);
  const byName = new Map(headers.map((header) => [header.constructor.name, header]));
  const unlisted = [...byName].flatMap(([name, header]) => {
    const type = checker().getTypeOfSymbol(layers.getProperty(name)).getNonNullableType();
    return missing(name, header, namesIn(type));
  });
  expect(byName.size).toBeGreaterThan(12);
  expect(unlisted).toEqual([]);
});

test('no internal class, function or table is in the API report', () => {
  const unexported = code.match(/(?<=^declare (abstract )?\w+ )\w+(?!\w|: unique symbol)/gm);
  // The class whose objects `new Hash()` gives.
  expect(unexported).toEqual(['Hash_2']);
  expect(code).not.toMatch(/\b(Scanner|Writer|Codec|Dissection|Frame|FrameStore|INTERNAL)\b/);
});
