import { setImmediate as nextTurn } from 'node:timers/promises';
import { shareable } from '../eal/hand-over';
import { Handle } from '../eal/handle';
import { Session } from '../eal/session';
import { Existing, SharedObject } from '../eal/shared';
import { checkKeySize } from '../packet/five-tuple';
import { native } from '../support/addon';
import { arrayOf, itemCount, type Bytes } from '../support/arrays';
import type { Opened } from '../support/boundary';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { guardClass } from '../support/guard';
import { INTERNAL } from '../support/internal';
import { TaskQueue } from '../support/task-queue';
import { Changes } from './changes';
import { encodeRules } from './record';
import { checkRule, MAX_RULES, type ClassifierRule } from './rule';
import { parseRules, readRules } from './rule-file';

const MAX_ID = 2 ** 31 - 1;
const MAX_FRAMES = 2 ** 24;
const MAX_BUILD_SECONDS = 86_400;

/** Builds are long, and take turns so as to leave the CPUs and the memory to others. */
const builds = new TaskQueue();

/** Options of `new FlowClassifier`. */
export interface FlowClassifierOptions {
  /** The megabytes that building a table may take, or it fails with ENOMEM. Default 2048. */
  maxBuildMemory?: number;
  /**
   * The milliseconds that a rebuild may take, rounded up to whole seconds, or it fails with
   * ETIMEDOUT. Default 60,000.
   */
  buildTimeout?: number;
  /** @deprecated Use `buildTimeout`, which is in milliseconds. */
  maxBuildSeconds?: number;
}

/** What a classifier's rule has matched. */
export interface RuleCount {
  /** Frames and keys that matched. */
  hits: number;
  /** Of whole frames. Keys add none. */
  bytes: number;
}

/** What `classifier.stats()` gives. */
export interface FlowClassifierStats {
  /** What matched no rule. */
  unmatched: RuleCount;
  /** The bytes of the tables in use. */
  memory: number;
  /** How often new rules have been swapped in. */
  rebuilds: number;
}

type Entry = [id: number, rule: Readonly<ClassifierRule>];

const checkId = (name: string, id: unknown): number => check.integer(name, id, -1, MAX_ID);

function create(options: unknown): Opened<'Classifier'> {
  const given = check.options('options', options, [
    'maxBuildMemory',
    'buildTimeout',
    'maxBuildSeconds',
  ]);
  const megabytes = check.integer('maxBuildMemory', given.maxBuildMemory ?? 2048, 16, 2 ** 20);
  const key = check.spelling(given, 'buildTimeout', 'maxBuildSeconds');
  const unit = key === 'buildTimeout' ? 1000 : 1;
  const time = check.integer(key, given[key] ?? 60 * unit, 1, MAX_BUILD_SECONDS * unit);
  Session.require('new FlowClassifier');
  return native().classifierCreate(megabytes, Math.ceil(time / unit));
}

/** Closing a classifier cancels its build, and the Eal must still wait for the build to notice. */
function holdEalFor(rebuild: Promise<void>): void {
  const session = Session.current;
  const over = rebuild.catch(() => undefined).then(() => session?.disown(rebuild));
  session?.own(rebuild, { closeLater: () => over });
}

const revive = (description: string): Readonly<ClassifierRule> =>
  checkRule('rule', JSON.parse(description));

/** @internal The number by which the addon knows a label. */
export let labelNumber: (classifier: FlowClassifier, label: string) => number;

/**
 * Finds the best IPv4 or IPv6 5-tuple rule for each packet (`rte_acl`), and counts it. Changes made
 * in one tick share a rebuild off the main thread, and take effect or fail together.
 */
export class FlowClassifier extends SharedObject implements Iterable<Entry> {
  /** @internal */
  readonly [INTERNAL]: Handle<'Classifier'>;
  /** Only the object that `new` made has them, as it alone changes them. Others ask the addon. */
  readonly #rules: Map<number, Readonly<ClassifierRule>> | undefined;
  readonly #labels = new Map<string, number>();
  readonly #rebuilds = new TaskQueue();
  #next: { edits: ((changes: Changes) => void)[]; done: Promise<void> } | undefined;
  #nextId = 0;

  static {
    guardClass(this, (object) => #rules in object);
    shareable('FlowClassifier', this, __filename);
    labelNumber = (classifier, label) => classifier.#labelNumber(label);
  }

  /** Opens one that another thread sent. The result classifies and counts, but changes no rules. */
  static from(shared: unknown): FlowClassifier {
    return new FlowClassifier(new Existing('FlowClassifier', shared) as never);
  }

  constructor(options: FlowClassifierOptions = {}) {
    const existing = options instanceof Existing;
    const handle = new Handle(existing ? native().classifierOpen(options.id) : create(options));
    super('FlowClassifier', handle);
    this[INTERNAL] = handle;
    this.#rules = existing ? undefined : new Map();
    handle.onClose(() => this.#rules?.clear());
  }

  /** The rules of a file of the flow_classify sample or of ClassBench, in order. */
  static readRules(path: string | URL): ClassifierRule[] {
    return readRules(path instanceof URL ? path : check.string('path', path));
  }

  /** As `readRules`, from a file's contents. `name` is for errors. */
  static parseRules(contents: string | Uint8Array, name = 'rules'): ClassifierRule[] {
    const checked = typeof contents === 'string' ? contents : check.bytes('contents', contents);
    return parseRules(check.string('name', name), checked);
  }

  /** The number of rules in use. */
  get size(): number {
    if (this.#rules) return this.#rules.size;
    this[INTERNAL].enter('size');
    return native().classifierSize();
  }

  /** Throws the TypeError or RangeError that `add` would give for this rule. */
  validate(rule: ClassifierRule): void {
    checkRule('rule', rule);
  }

  /**
   * Adds all the rules or none; with `replace`, deletes all others in the same swap. Resolves to
   * their ids, which count up from 0 and are never reused, once packets meet them.
   */
  add(rule: ClassifierRule, options?: { replace?: boolean }): Promise<number>;
  /** Adds many rules, all or none, and resolves to their ids in order. */
  add(rules: readonly ClassifierRule[], options?: { replace?: boolean }): Promise<number[]>;
  async add(rules: unknown, options: unknown = {}): Promise<number | number[]> {
    const given = check.options('options', options, ['replace']);
    const replace = check.boolean('replace', given.replace ?? false);
    const many = Array.isArray(rules);
    const checked = many
      ? check.list('rules', rules, checkRule, 0, MAX_RULES)
      : [checkRule('rule', rules)];
    const first = this.#nextId;
    if (first + checked.length > MAX_ID) {
      throw new DpdkError('ENOSPC', 'add', 'the classifier has no ids left', 'create a new one');
    }
    this.#nextId += checked.length;
    await this.#change('add', (changes) => {
      if (replace) changes.clear();
      checked.forEach((rule, index) => changes.added.set(first + index, rule));
    });
    return many ? checked.map((_, index) => first + index) : first;
  }

  /** Resolves to how many of these rules there were, once no new packet meets them. */
  async delete(ids: number | readonly number[]): Promise<number> {
    const checked = Array.isArray(ids)
      ? check.list('ids', ids, checkId, 0, MAX_RULES)
      : [checkId('id', ids)];
    let found = 0;
    await this.#change('delete', (changes) => {
      for (const id of checked) if (changes.delete(id)) found++;
    });
    return found;
  }

  /** Fills `results` with the id of each frame's rule, or -1. Returns how many matched. */
  classify(frames: readonly Uint8Array[], results: Int32Array): number {
    const checked = check.list('frames', frames, check.bytes, 0, MAX_FRAMES);
    arrayOf('results', results, 'Int32Array', checked.length);
    this[INTERNAL].enter('classify');
    return native().classifierFrames(checked, results);
  }

  /** As `classify`, for keys that lie side by side, as `fiveTuple` makes them. */
  classifyKeys(keys: Bytes, results: Int32Array, keySize: 13 | 16 | 37 | 40 = 16): number {
    const count = itemCount('keys', keys, checkKeySize('keySize', keySize));
    arrayOf('results', results, 'Int32Array', count);
    this[INTERNAL].enter('classifyKeys');
    return native().classifierKeys(keys, results, keySize);
  }

  /** The rule with this id, if it is in use. */
  get(id: number): Readonly<ClassifierRule> | undefined {
    checkId('id', id);
    if (this.#rules) return this.#rules.get(id);
    this[INTERNAL].enter('get');
    const description = native().classifierRule(id);
    return description === undefined ? undefined : revive(description);
  }

  /** What a rule has matched since it was added, in calls and in graphs. */
  count(id: number): RuleCount | undefined {
    this[INTERNAL].enter('count');
    const count = native().classifierCount(checkId('id', id));
    return count && { ...count };
  }

  /** Counters of the classifier as a whole. */
  stats(): FlowClassifierStats {
    this[INTERNAL].enter('stats');
    const { unmatched, memory, rebuilds } = native().classifierStats();
    return { unmatched: { ...unmatched }, memory, rebuilds };
  }

  /** A snapshot of the rules in use, each with its id, in order of id. */
  [Symbol.iterator](): IterableIterator<Entry> {
    if (this.#rules) return [...this.#rules].values();
    this[INTERNAL].enter('iterate');
    const described = native().classifierRules();
    return Array.from(described, ({ id, description }): Entry => [
      id,
      revive(description),
    ]).values();
  }

  /**
   * Ends this use of it. For the object that `new` made, it throws EBUSY while a `classify` node of
   * a running graph uses it, and changes under way reject with EBADF.
   */
  override close(): void {
    super.close();
  }

  #labelNumber(label: string): number {
    let number = this.#labels.get(label);
    // JSON tells apart even strings that are not valid Unicode.
    number ??= native().classifierLabel(this[INTERNAL].use('add'), JSON.stringify(label));
    this.#labels.set(label, number);
    return number;
  }

  /** Edits run when their rebuild starts, since the one before it may yet fail. */
  #change(operation: string, edit: (changes: Changes) => void): Promise<void> {
    this[INTERNAL].use(operation);
    const rules = this.#rules;
    if (!rules) {
      const reason = 'only the object that `new FlowClassifier` made can change the rules';
      throw new DpdkError('EPERM', operation, reason, "send that object's thread a message");
    }
    if (!this.#next) {
      const done = this.#rebuilds.run(() => this.#rebuild(operation, new Changes(rules)));
      this.#next = { edits: [], done };
      holdEalFor(done);
    }
    this.#next.edits.push(edit);
    return this.#next.done;
  }

  async #rebuild(operation: string, changes: Changes): Promise<void> {
    await nextTurn();
    for (const edit of this.#next?.edits ?? []) edit(changes);
    this.#next = undefined;
    this[INTERNAL].use(operation);
    if (changes.empty) return;

    await builds.run(() => this.#stage(operation, changes));
    // In one step, so that `get` knows every id that `classify` gives.
    const freed = native().classifierCommit(this[INTERNAL].use(operation));
    changes.apply();
    await freed;
  }

  async #stage(operation: string, changes: Changes): Promise<void> {
    const handle = this[INTERNAL].use(operation);
    const added = encodeRules(changes.added, (label) => this.#labelNumber(label));
    const deleted = Int32Array.from(changes.deleted);
    const lines = Array.from(changes.added.values(), (rule) => JSON.stringify(rule)).join('\n');
    // process.exit runs no cleanup hook, and the build must not outlive the libraries.
    const cancel = (): void => native().classifierCancel(handle);
    try {
      await new Promise<void>((done) => {
        native().classifierStage(handle, added, deleted, lines, done);
        process.once('exit', cancel);
      });
      native().classifierFinish(handle);
    } finally {
      process.off('exit', cancel);
    }
  }
}
