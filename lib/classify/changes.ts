import type { ClassifierRule } from './rule';

type Rules = Map<number, Readonly<ClassifierRule>>;

/** The changes that share one rebuild, as a difference from the rules in use. */
export class Changes {
  readonly added: Rules = new Map();
  readonly deleted = new Set<number>();

  constructor(private readonly rules: Rules) {}

  get empty(): boolean {
    return this.added.size === 0 && this.deleted.size === 0;
  }

  /** Returns whether there was such a rule. */
  delete(id: number): boolean {
    if (this.added.delete(id)) return true;
    if (!this.rules.has(id) || this.deleted.has(id)) return false;
    this.deleted.add(id);
    return true;
  }

  clear(): void {
    this.added.clear();
    for (const id of this.rules.keys()) this.deleted.add(id);
  }

  apply(): void {
    for (const id of this.deleted) this.rules.delete(id);
    for (const [id, rule] of this.added) this.rules.set(id, rule);
  }
}
