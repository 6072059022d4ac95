// Many public types are computed from tables, such as those of flow items and header fields. Users
// meet the result and never the table, so the report spells out the result.
import ts from 'typescript';
import { checker, declarationNamed, exported, isOurs } from './package';

const { NoTruncation, InTypeAlias } = ts.NodeBuilderFlags;

/** Whether a type is made from a constant that the package does not export. */
export function usesTable(node: ts.Node, seen = new Set<ts.Symbol>()): boolean {
  const symbol = ts.isIdentifier(node) ? declarationNamed(node) : undefined;
  if (!symbol) return ts.forEachChild(node, (child) => usesTable(child, seen)) ?? false;
  if (exported.has(symbol)) return false;
  if (ts.isTypeQueryNode(node.parent)) return (symbol.flags & ts.SymbolFlags.Variable) !== 0;
  if (seen.has(symbol)) return false;
  seen.add(symbol);
  const alias = symbol.declarations?.find(ts.isTypeAliasDeclaration);
  return alias !== undefined && usesTable(alias.type, seen);
}

/** The checker tells this of a mapped type only as it writes the type out. */
function readonlyNames(type: ts.Type): string[] {
  if (type.isIntersection()) return type.types.flatMap(readonlyNames);
  const node = checker.typeToTypeNode(type, undefined, NoTruncation | InTypeAlias);
  return (node && ts.isTypeLiteralNode(node) ? [...node.members] : [])
    .filter(ts.isPropertySignature)
    .filter(({ modifiers }) =>
      modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ReadonlyKeyword),
    )
    .map(({ name }) => (name as ts.Identifier).text);
}

/** A type as text. `nameOf` gives the report's name for a declaration that it mentions. */
export function spellOut(root: ts.Type, nameOf: (symbol: ts.Symbol) => string): string {
  function spell(type: ts.Type): string {
    const { aliasSymbol: alias } = type;
    if (type !== root && alias && exported.has(alias) && !type.aliasTypeArguments) {
      return nameOf(alias);
    }
    if (type.isUnion()) return union(type.types);
    if (checker.isArrayType(type) || checker.isTupleType(type))
      return list(type as ts.TypeReference);
    if (type.isClassOrInterface() && isOurs(type.symbol)) return nameOf(type.symbol);
    const isNamed = (type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Interface;
    if (isNamed || !(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) {
      return checker.typeToString(type).replace('<ArrayBufferLike>', '');
    }
    const calls = type.getCallSignatures();
    return calls.length > 0 ? calls.map(signature).join(' & ') : object(type);
  }

  /** The checker's order changes with whatever it has read before. */
  function union(types: readonly ts.Type[]): string {
    const parts = types.map(spell);
    const isBoolean = parts.includes('true') && parts.includes('false');
    const merged = parts.map((part) =>
      isBoolean && /^(true|false)$/.test(part) ? 'boolean' : part,
    );
    return [...new Set(merged)].sort().join(' | ');
  }

  function list(type: ts.TypeReference): string {
    const parts = checker.getTypeArguments(type).map(spell);
    if (checker.isArrayType(type)) {
      return `${type.symbol.name === 'Array' ? '' : 'readonly'} (${parts.join()})[]`;
    }
    return `${(type.target as ts.TupleType).readonly ? 'readonly' : ''} [${parts.join()}]`;
  }

  function member(symbol: ts.Symbol, optional: boolean): string {
    const type = checker.getTypeOfSymbol(symbol);
    const types = type.isUnion() ? type.types : [type];
    const given = types.filter(({ flags }) => !optional || !(flags & ts.TypeFlags.Undefined));
    const name = /^\w+$/.test(symbol.name) ? symbol.name : `'${symbol.name}'`;
    return optional ? `${name}?: ${union(given) || 'never'}` : `${name}: ${spell(type)}`;
  }

  /** A rest parameter that is a tuple stands for the tuple's elements. */
  function parameter(symbol: ts.Symbol): string[] {
    const { dotDotDotToken, questionToken } = symbol.valueDeclaration as ts.ParameterDeclaration;
    if (!dotDotDotToken) return [member(symbol, questionToken !== undefined)];
    const type = checker.getTypeOfSymbol(symbol) as ts.TupleTypeReference;
    if (!checker.isTupleType(type) || type.target.combinedFlags & ~ts.ElementFlags.Required) {
      return [`...${member(symbol, false)}`];
    }
    const labels = type.target.labeledElementDeclarations;
    return checker
      .getTypeArguments(type)
      .map((each, n) => `${labels?.[n]?.name.getText() ?? symbol.name + n}: ${spell(each)}`);
  }

  function signature(call: ts.Signature): string {
    return `((${call.parameters.flatMap(parameter).join()}) => ${spell(call.getReturnType())})`;
  }

  function object(type: ts.Type): string {
    const fixed = readonlyNames(type);
    // What tells the members of a union apart goes first.
    const rank = ({ name }: ts.Symbol): string => (name === 'type' ? '' : name);
    const members = type
      .getProperties()
      .toSorted((a, b) => (rank(a) < rank(b) ? -1 : 1))
      .map(
        (each) =>
          (fixed.includes(each.name) ? 'readonly ' : '') +
          member(each, (each.flags & ts.SymbolFlags.Optional) !== 0),
      );
    return `{ ${members.join('; ')} }`;
  }

  return spell(root);
}
