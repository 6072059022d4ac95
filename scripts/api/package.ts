// What the package declares, as the compiler reads it.
import { join } from 'node:path';
import ts from 'typescript';

export const ROOT = join(__dirname, '..', '..', '..');
const DIST = join(ROOT, 'dist/');

/** The file of each entry point, by the name that a program imports. */
export const ENTRIES = {
  'node-dpdk': join(DIST, 'index.d.ts'),
  'node-dpdk/testing': join(DIST, 'testing/index.d.ts'),
};

const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.base.json'), (file) =>
  ts.sys.readFile(file),
) as { config: { compilerOptions: unknown } };
const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, ROOT);

const program = ts.createProgram(Object.values(ENTRIES), options);
export const checker = program.getTypeChecker();

const resolve = (symbol: ts.Symbol): ts.Symbol =>
  symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

export function exportsOf(file: string): [name: string, symbol: ts.Symbol][] {
  const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.Node) as ts.Symbol;
  return checker.getExportsOfModule(module).map((each) => [each.name, resolve(each)]);
}

export const exported = new Map(
  Object.values(ENTRIES)
    .flatMap(exportsOf)
    .map(([name, symbol]) => [symbol, name]),
);

const NAMED =
  ts.SymbolFlags.Class |
  ts.SymbolFlags.Interface |
  ts.SymbolFlags.TypeAlias |
  ts.SymbolFlags.Function |
  ts.SymbolFlags.BlockScopedVariable |
  ts.SymbolFlags.Enum;

/** Whether it is a declaration at the top of one of the package's files. */
export const isOurs = (symbol: ts.Symbol | undefined): symbol is ts.Symbol =>
  symbol !== undefined &&
  (symbol.flags & NAMED) !== 0 &&
  (symbol.declarations ?? []).some((node) => node.getSourceFile().fileName.startsWith(DIST));

/** The declaration of the package's that a name stands for, if any. */
export function declarationNamed(name: ts.Node): ts.Symbol | undefined {
  const symbol = checker.getSymbolAtLocation(name);
  const target = symbol && resolve(symbol);
  return isOurs(target) ? target : undefined;
}
