// What the package declares, as the compiler reads it.
const ts = require('typescript');
const { ROOT } = require('../../support/process');

const entries = ['index', 'testing/index'].map((name) => `${ROOT}/dist/${name}.d.ts`);
const { options } = ts.convertCompilerOptionsFromJson(
  require('../../../tsconfig.base.json').compilerOptions,
  ROOT,
);
const program = ts.createProgram(entries, options);
const checker = program.getTypeChecker();

const isOurs = ({ name, declarations }) =>
  name !== '#private' &&
  declarations?.some((node) => node.getSourceFile().fileName.startsWith(`${ROOT}/dist/`));
/** `[dispose]` for the member that `Symbol.dispose` names. */
const nameOf = ({ name }) => name.replace(/^__@(\w+)@\d+$/, '[$1]');

/** By id, such as `new Hash`, `Eal.init`, `Port#send` or `trace`: its overloads. */
const calls = new Map();
/** By the name of a class or interface: its members, Node's inherited ones too. */
const members = new Map();

const uncommented = [];

function noteComment(id, symbol) {
  const parts = [...symbol.getDocumentationComment(checker), ...symbol.getJsDocTags(checker)];
  if (parts.length === 0) uncommented.push(id);
}

function addCall(id, signatures) {
  if (signatures.length === 0) return;
  calls.set(id, {
    promises: signatures.some((each) => each.getReturnType().symbol?.name === 'Promise'),
    hasOptions: signatures.some((each) => each.parameters.some(({ name }) => name === 'options')),
  });
}

function addMethods(prefix, type) {
  for (const member of type.getProperties().filter(isOurs)) {
    addCall(prefix + nameOf(member), checker.getTypeOfSymbol(member).getCallSignatures());
  }
}

for (const entry of entries) {
  const module = checker.getSymbolAtLocation(program.getSourceFile(entry));
  for (const exported of checker.getExportsOfModule(module)) {
    const { name } = exported;
    const symbol =
      exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
    noteComment(name, symbol);
    const instance = checker.getDeclaredTypeOfSymbol(symbol);
    if (instance.symbol?.flags & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface)) {
      members.set(name, instance.getProperties().map(nameOf));
      for (const member of instance.getProperties().filter(isOurs))
        noteComment(`${name}#${nameOf(member)}`, member);
      addMethods(`${name}#`, instance);
    }
    if (!(symbol.flags & ts.SymbolFlags.Value)) continue;
    const value = checker.getTypeOfSymbol(symbol);
    addCall(name, value.getCallSignatures());
    addCall(`new ${name}`, value.getConstructSignatures());
    addMethods(`${name}.`, value);
  }
}

module.exports = { calls, members, uncommented };
