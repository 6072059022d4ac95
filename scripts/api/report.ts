// Writes every declaration that a program can reach from the entry points as one file of TypeScript.
import ts from 'typescript';
import { spellOut, usesTable } from './computed';
import { checker, declarationNamed, ENTRIES, exported, exportsOf } from './package';

/** Grows while declarations are written, by those that they mention. */
const names = new Map(exported);
const imports = new Set<string>();

function nameOf(symbol: ts.Symbol): string {
  let name = names.get(symbol);
  if (name !== undefined) return name;
  const taken = new Set(names.values());
  name = symbol.name;
  for (let n = 2; taken.has(name); n++) name = `${symbol.name}_${n}`;
  names.set(symbol, name);
  return name;
}

function noteImport(name: ts.Identifier): void {
  const node = checker.getSymbolAtLocation(name)?.declarations?.find(ts.isImportSpecifier);
  const from = node?.parent.parent.parent.moduleSpecifier.getText();
  if (node && from) imports.add(`import { ${node.getText()} } from ${from};`);
}

/** A node's own text without comments, and with its children as `write` has them. */
function copy(node: ts.Node): string {
  const children = node.getChildren().filter((child) => !ts.isJSDoc(child));
  return node.getChildCount() === 0 ? node.getText() : children.map(write).join(' ');
}

/** A function that only `typeof` mentions has no name that a user could know. */
function signaturesOf(node: ts.Node): string | undefined {
  const isQuery = ts.isImportTypeNode(node) && node.isTypeOf;
  const name = ts.isTypeQueryNode(node) ? node.exprName : isQuery ? node.qualifier : undefined;
  const symbol = name && declarationNamed(name);
  const overloads = symbol?.declarations?.filter(ts.isFunctionDeclaration) ?? [];
  if (!symbol || exported.has(symbol) || overloads.length === 0) return undefined;
  return `{ ${overloads.map((each) => after(each, each.name)).join(' ')} }`;
}

function write(node: ts.Node): string {
  const signatures = signaturesOf(node);
  if (signatures) return signatures;
  const keepsShape = ts.isTypeLiteralNode(node) || ts.isFunctionTypeNode(node);
  if (ts.isTypeNode(node) && !keepsShape && usesTable(node)) {
    return `(${spellOut(checker.getTypeFromTypeNode(node), nameOf)})`;
  }
  if (ts.isImportTypeNode(node) && node.qualifier && declarationNamed(node.qualifier)) {
    return `${node.isTypeOf ? 'typeof' : ''} ${write(node.qualifier)} ${after(node, node.qualifier)}`;
  }
  if (ts.isQualifiedName(node) && declarationNamed(node.right)) return write(node.right);
  if (!ts.isIdentifier(node)) return copy(node);
  const symbol = declarationNamed(node);
  if (!symbol) noteImport(node);
  return symbol ? nameOf(symbol) : node.text;
}

/** The children of a node that follow one of them, up to an opening brace. */
function after(node: ts.Node, child: ts.Node | undefined): string {
  const children = node.getChildren();
  const brace = children.findIndex(({ kind }) => kind === ts.SyntaxKind.OpenBraceToken);
  return children
    .slice(children.indexOf(child as ts.Node) + 1, brace < 0 ? undefined : brace)
    .map(write)
    .join(' ');
}

type Member = ts.ClassElement | ts.TypeElement;

/** A private constructor stays, as it says that the class cannot be made with `new`. */
const isPrivate = (member: Member): boolean =>
  member.name !== undefined &&
  (ts.isPrivateIdentifier(member.name) ||
    (ts.getCombinedModifierFlags(member) & ts.ModifierFlags.Private) !== 0);

/** A class or an interface, with the members that other files add to it. */
function writeObject(
  name: string,
  parts: (ts.ClassDeclaration | ts.InterfaceDeclaration)[],
): string {
  const main = parts.find(ts.isClassDeclaration) ?? (parts[0] as ts.InterfaceDeclaration);
  const isAbstract = ts.getCombinedModifierFlags(main) & ts.ModifierFlags.Abstract;
  const keyword = ts.isClassDeclaration(main)
    ? `${isAbstract ? 'abstract ' : ''}class`
    : 'interface';
  const key = (member: Member): string => member.name?.getText() ?? '';
  const members = parts
    .flatMap((part): readonly Member[] => part.members)
    .filter((member) => !isPrivate(member))
    .sort((a, b) => key(a).localeCompare(key(b), 'en'));
  return `${keyword} ${name} ${after(main, main.name)} {\n${members.map(write).join('\n')}\n}`;
}

function writeDeclaration(symbol: ts.Symbol, name: string): string {
  const nodes = symbol.declarations ?? [];
  const parts = nodes.filter(
    (node) => ts.isClassDeclaration(node) || ts.isInterfaceDeclaration(node),
  );
  const texts = parts.length > 0 ? [writeObject(name, parts)] : [];
  for (const node of nodes.filter((each) => !parts.some((part) => part === each))) {
    if (ts.isTypeAliasDeclaration(node)) texts.push(`type ${name} ${after(node, node.name)}`);
    else if (ts.isFunctionDeclaration(node))
      texts.push(`function ${name} ${after(node, node.name)}`);
    else if (ts.isVariableDeclaration(node)) texts.push(`const ${name} ${after(node, node.name)};`);
    else throw new Error(`${name} is a ${ts.SyntaxKind[node.kind]}, which the report cannot show`);
  }
  const start = (text: string): string =>
    exported.has(symbol) ? 'export ' : /^(type|interface) /.test(text) ? '' : 'declare ';
  return texts.map((text) => start(text) + text).join('\n');
}

export function writeReport(): string {
  const texts = new Map<ts.Symbol, string>();
  for (const [symbol, name] of names) texts.set(symbol, writeDeclaration(symbol, name));
  const section = (title: string, symbols: ts.Symbol[]): string[] => [
    `// ${title}`,
    ...symbols
      .sort((a, b) => nameOf(a).localeCompare(nameOf(b), 'en'))
      .map((symbol) => texts.get(symbol) as string),
  ];
  return [
    [...imports].sort().join('\n'),
    ...Object.entries(ENTRIES).flatMap(([entry, file]) =>
      section(
        `Exported by '${entry}'`,
        exportsOf(file).map(([, symbol]) => symbol),
      ),
    ),
    ...section(
      'Parts of the types above. Their members are promised, and their names are not.',
      [...names.keys()].filter((symbol) => !exported.has(symbol)),
    ),
    'export {};',
  ].join('\n\n');
}
