// From the bytes of a command file to its commands.
import { stripVTControlCharacters } from 'node:util';

export interface CommandLine {
  /** Where it starts, from 1. */
  line: number;
  /** Without comments. Prompts and backslashes have become spaces, so that columns stay true. */
  text: string;
}

/** UTF-16 is known by its byte-order mark, or else by the zero bytes of its ASCII characters. */
function encodingOf(path: string, bytes: Buffer): string {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0) || (a !== 0 && c === 0 && d === 0)) {
    throw new SyntaxError(`${path} is UTF-32, or is not text; save it as UTF-8`);
  }
  if (a === 0 || (a === 0xfe && b === 0xff)) return 'utf-16be';
  return b === 0 || (a === 0xff && b === 0xfe) ? 'utf-16le' : 'utf-8';
}

export function* commandLines(path: string, bytes: Buffer): Generator<CommandLine> {
  // A session copied from a terminal has colours, and DOS ends a file with Ctrl-Z.
  const decoded = new TextDecoder(encodingOf(path, bytes)).decode(bytes);
  const lines = stripVTControlCharacters(decoded).split(/(?<!\r)\r*\n|\r/);
  if (lines.at(-1)?.endsWith('\x1a')) lines.push((lines.pop() as string).slice(0, -1));
  let pieces: string[] = [];
  for (const [index, raw] of lines.entries()) {
    const code = (raw.split('#', 1)[0] as string).trimEnd();
    const continues = code.endsWith('\\');
    const piece = continues ? code.slice(0, -1) : code;
    pieces.push(piece.replace(/^(\s*testpmd>)+/, (prompt) => ' '.repeat(prompt.length)));
    // A line that is only a comment does not end a continued command.
    const isComment = code === '' && raw.includes('#');
    if ((continues || isComment) && index < lines.length - 1) {
      if (pieces.length === 1 && isComment) pieces = [];
      continue;
    }
    const text = pieces.join('\n');
    if (text.trim() !== '') yield { line: index + 2 - pieces.length, text };
    pieces = [];
  }
}
