import { setImmediate as nextTurn } from 'node:timers/promises';
import { Session } from '../eal/session';
import { checkKeySize } from '../packet/five-tuple';
import { nativeApi } from '../support/addon';
import { arrayOf, itemCount, type Bytes } from '../support/arrays';
import * as check from '../support/check';
import { DpdkError } from '../support/errors';
import { guardClass } from '../support/guard';
import { Handle, INTERNAL } from '../support/handle';
import { TaskQueue } from '../support/task-queue';
import { Changes } from './changes';
import { encodeRules } from './record';
import { checkRule, MAX_RULES, type ClassifierRule } from './rule';
import { parseRules, readRules } from './rule-file';

const native = nativeApi<{
  classifierCreate(megabytes: number, seconds: number): number;
  classifierStage(classifier: number, added: Buffer, deleted: Int32Array, done: () => void): void;
  classifierFinish(classifier: number): void;
  classifierCancel(classifier: number): void;
  classifierCommit(classifier: number): Promise<void>;
  classifierKeys(classifier: number, keys: Bytes, results: Int32Array, keySize: number): number;
  classifierFrames(classifier: number, frames: Uint8Array[], results: Int32Array): number;
  classifierCount(classifier: number, id: number): RuleCount | undefined;
  classifierInfo(classifier: number): Omit<FlowClassifierStats, 'rebuilds'>;
}>();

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

/** @internal The number by which the addon knows a label. */
export let labelNumber: (classifier: FlowClassifier, label: string) => number;

/**
 * Finds the best IPv4 or IPv6 5-tuple rule for each packet (`rte_acl`), and counts it. Changes made
 * in one tick share a rebuild off the main thread, and take effect or fail together.
 */
export class FlowClassifier implements Iterable<Entry>, Disposable {
  /** @internal */
  readonly [INTERNAL]: Handle;
  readonly #session: Session;
  readonly #rules = new Map<number, Readonly<ClassifierRule>>();
  /** Zero is for packets that match no rule. */
  readonly #labels = new Map<string, number>();
  readonly #rebuilds = new TaskQueue();
  #next: { edits: ((changes: Changes) => void)[]; done: Promise<void> } | undefined;
  /** The name by which a remedy calls the limit on a build's time. */
  #nextId = 0;
  #swaps = 0;

  static {
    guardClass(this, (object) => #rules in object);
    labelNumber = (classifier, label) => classifier.#labelNumber(label);
  }

  constructor(options: FlowClassifierOptions = {}) {
    const given = check.options('options', options, [
      'maxBuildMemory',
      'buildTimeout',
      'maxBuildSeconds',
    ]);
    const megabytes = check.integer('maxBuildMemory', given.maxBuildMemory ?? 2048, 16, 2 ** 20);
    const key = check.spelling(given, 'buildTimeout', 'maxBuildSeconds');
    const unit = key === 'buildTimeout' ? 1000 : 1;
    const time = check.integer(key, given[key] ?? 60 * unit, 1, MAX_BUILD_SECONDS * unit);
    const seconds = Math.ceil(time / unit);
    this.#session = Session.require('new FlowClassifier');
    this[INTERNAL] = new Handle(native().classifierCreate(megabytes, seconds), 'the classifier');
    this.#session.own('classifier', this, async () => {
      // Closing cancels a build, and this one's may be waiting behind another's.
      for (const each of this.#session.owned<FlowClassifier>('classifier')) each.close();
      await this.#rebuilds.run(() => undefined);
    });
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
    return this.#rules.size;
  }

  /** Whether it is closed. */
  get closed(): boolean {
    return this[INTERNAL].closed;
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
    return native().classifierFrames(this[INTERNAL].use('classify'), checked, results);
  }

  /** As `classify`, for keys that lie side by side, as `fiveTuple` makes them. */
  classifyKeys(keys: Bytes, results: Int32Array, keySize: 13 | 16 | 37 | 40 = 16): number {
    const count = itemCount('keys', keys, checkKeySize('keySize', keySize));
    arrayOf('results', results, 'Int32Array', count);
    return native().classifierKeys(this[INTERNAL].use('classifyKeys'), keys, results, keySize);
  }

  /** The rule with this id, if it is in use. */
  get(id: number): Readonly<ClassifierRule> | undefined {
    return this.#rules.get(checkId('id', id));
  }

  /** What a rule has matched since it was added, in calls and in graphs. */
  count(id: number): RuleCount | undefined {
    const handle = this[INTERNAL].use('count');
    const count = this.get(id) && native().classifierCount(handle, id);
    return count && { ...count };
  }

  /** Counters of the classifier as a whole. */
  stats(): FlowClassifierStats {
    const { unmatched, memory } = native().classifierInfo(this[INTERNAL].use('stats'));
    return { unmatched: { ...unmatched }, memory, rebuilds: this.#swaps };
  }

  /** A snapshot of the rules in use, each with its id, in order of id. */
  [Symbol.iterator](): IterableIterator<Entry> {
    return [...this.#rules].values();
  }

  /** Throws EBUSY while a running graph uses it. Changes under way reject with EBADF. */
  close(): void {
    if (this.closed) return;
    this[INTERNAL].close();
    this.#rules.clear();
    // The Eal must still wait for a build to notice.
    void this.#rebuilds.run(() => this.#session.disown(this));
  }

  /** Closes it at the end of `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  #labelNumber(label: string): number {
    if (!this.#labels.has(label)) this.#labels.set(label, this.#labels.size + 1);
    return this.#labels.get(label) as number;
  }

  /** Edits run when their rebuild starts, since the one before it may yet fail. */
  #change(operation: string, edit: (changes: Changes) => void): Promise<void> {
    this[INTERNAL].use(operation);
    this.#next ??= { edits: [], done: this.#rebuilds.run(() => this.#rebuild(operation)) };
    this.#next.edits.push(edit);
    return this.#next.done;
  }

  async #rebuild(operation: string): Promise<void> {
    await nextTurn();
    const changes = new Changes(this.#rules);
    for (const edit of this.#next?.edits ?? []) edit(changes);
    this.#next = undefined;
    this[INTERNAL].use(operation);
    if (changes.empty) return;

    const added = encodeRules(changes.added, (label) => this.#labelNumber(label));
    const deleted = Int32Array.from(changes.deleted);
    await builds.run(() => this.#stage(operation, added, deleted));
    // In one step, so that `get` knows every id that `classify` gives.
    const freed = native().classifierCommit(this[INTERNAL].use(operation));
    changes.apply();
    this.#swaps++;
    await freed;
  }

  async #stage(operation: string, added: Buffer, deleted: Int32Array): Promise<void> {
    const handle = this[INTERNAL].use(operation);
    // process.exit runs no cleanup hook, and the build must not outlive the libraries.
    const cancel = (): void => native().classifierCancel(handle);
    try {
      await new Promise<void>((done) => {
        native().classifierStage(handle, added, deleted, done);
        process.once('exit', cancel);
      });
      native().classifierFinish(handle);
    } finally {
      process.off('exit', cancel);
    }
  }
}
