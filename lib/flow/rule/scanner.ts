// Splits testpmd's text into tokens. It makes no strings on the way, to load rules fast.
import { show } from '../../support/check';
import { nearest } from './nearest';

/** What an error in a rule's text has besides its message. */
export interface FlowTextPosition {
  /** The index in the text, or for a file in the command, from 0. */
  readonly position: number;
  /** From 1. */
  readonly line: number;
  /** From 1. */
  readonly column: number;
  /** '' at the end of the text. */
  readonly token: string;
  /** The nearest valid word, for an unknown one. */
  readonly suggestion: string | undefined;
}

const HASH_SIGN = 35;
const mix = (hash: number, code: number): number => (Math.imul(hash, 31) + code) | 0;

interface Entry<T> {
  word: string;
  value: T;
  next: Entry<T> | undefined;
}

/** The words that are valid at some point, and what each stands for. */
export class Words<T> {
  readonly all: string[] = [];
  private readonly values: Map<string, T>;
  private readonly buckets: (Entry<T> | undefined)[];

  constructor(entries: readonly (readonly [string, T])[]) {
    this.values = new Map(entries);
    this.buckets = Array.from({ length: 2 << (32 - Math.clz32(entries.length)) });
    for (const [word, value] of entries) {
      const hash = Buffer.from(word).reduce(mix, 0) & (this.buckets.length - 1);
      this.buckets[hash] = { word, value, next: this.buckets[hash] };
      this.all.push(word);
    }
  }

  static of<const Word extends string>(...words: Word[]): Words<Word> {
    return new Words(words.map((word) => [word, word]));
  }

  get(word: string): T | undefined {
    return this.values.get(word);
  }

  wordFor(value: T): string | undefined {
    return this.all.find((word) => this.get(word) === value);
  }

  /** Looks up the scanner's token. */
  find(scanner: Scanner): T | undefined {
    let entry = this.buckets[scanner.hash & (this.buckets.length - 1)];
    while (entry !== undefined && !scanner.is(entry.word)) entry = entry.next;
    return entry?.value;
  }
}

function isSpace(code: number): boolean {
  if (code < 128) return code === 32 || (code >= 9 && code <= 13);
  return /\s/.test(String.fromCharCode(code));
}

export class Scanner {
  /** The current token. */
  start = 0;
  end = 0;
  hash = 0;

  /** `source` names the text in errors, and `firstLine` is where it starts in its file. */
  constructor(
    readonly text: string,
    private readonly source = '',
    private readonly firstLine = 1,
  ) {}

  /** Moves to the next token, past white space and comments. False at the end of the text. */
  next(): boolean {
    const { text } = this;
    const { length } = text;
    let at = this.end;
    for (; at < length; at++) {
      const code = text.charCodeAt(at);
      if (code === 32) continue;
      if (code > HASH_SIGN && code < 128) break;
      if (code === HASH_SIGN) while (at + 1 < length && !'\r\n'.includes(text.charAt(at + 1))) at++;
      else if (!isSpace(code)) break;
    }
    this.start = at;
    let hash = 0;
    for (; at < length; at++) {
      const code = text.charCodeAt(at);
      if ((code <= HASH_SIGN || code >= 128) && (code === HASH_SIGN || isSpace(code))) break;
      hash = mix(hash, code);
    }
    this.end = at;
    this.hash = hash;
    return at > this.start;
  }

  /** The next token, without moving to it. */
  peek(): string {
    const ahead = new Scanner(this.text);
    ahead.end = this.end;
    ahead.next();
    return ahead.token;
  }

  get token(): string {
    return this.text.slice(this.start, this.end);
  }

  is(word: string): boolean {
    const { text, start } = this;
    if (this.end - start !== word.length) return false;
    for (let i = 0; i < word.length; i++) {
      if (text.charCodeAt(start + i) !== word.charCodeAt(i)) return false;
    }
    return true;
  }

  /** Reads the next token, which must be one of the words. `what` describes them, if they are many. */
  choose<T>(words: Words<T>, what?: string): T {
    this.next();
    const value = words.find(this);
    if (value === undefined) throw this.unknown(words.all, what);
    return value;
  }

  expect(word: string): void {
    this.next();
    if (!this.is(word)) throw this.unknown([word]);
  }

  expectEnd(): void {
    if (this.next()) throw this.expected('the end of the command');
  }

  expected(what: string): SyntaxError {
    return this.error(SyntaxError, `expected ${what}, got ${this.shown()}`);
  }

  unknown(valid: readonly string[], what = valid.map(show).join(' or ')): SyntaxError {
    const suggestion = this.token ? nearest(this.token, valid) : undefined;
    if (suggestion === undefined) return this.expected(what);
    const reason = `expected ${what}, got ${this.shown()}; the nearest valid word is ${show(suggestion)}`;
    return this.error(SyntaxError, reason, suggestion);
  }

  outOfRange(name: string, range: string): RangeError {
    return this.error(
      RangeError,
      `${name} is out of range: it must be ${range}, got ${this.shown()}`,
    );
  }

  error<E extends Error>(
    type: new (message: string) => E,
    reason: string,
    suggestion?: string,
  ): E & FlowTextPosition {
    const lines = this.text.slice(0, this.start).split(/\r\n|[\r\n]/);
    const where: FlowTextPosition = {
      position: this.start,
      line: this.firstLine + lines.length - 1,
      column: (lines.at(-1) as string).length + 1,
      token: this.token,
      suggestion,
    };
    const place = `${this.source && `${this.source}, `}line ${where.line}, column ${where.column}`;
    return Object.assign(new type(`${place}: ${reason}`), where);
  }

  private shown(): string {
    return this.token ? show(this.token) : 'the end of the text';
  }
}
