// One thread's objects, and the random calls on them.
const fs = require('node:fs');
const { EventEmitter } = require('node:events');
const { inspect, types } = require('node:util');
const { threadId } = require('node:worker_threads');
const { seeded } = require('../../support/random');
const { validArguments, confine, resultKind } = require('./arguments');
const { methodsOf } = require('./members');
const { spoil, sabotage } = require('./spoil');

/** Each line is written before its call, so that it is there after a crash. */
const LOG = 'calls.log';
const KEPT_OF_A_KIND = 6;
const ENDS = /^(close|stop|destroy|flush|unbind|return|throw|checkLeaks|\[(async)?dispose\])$/i;

const show = (value) =>
  inspect(value, {
    depth: 3,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: 4,
    customInspect: false,
  });

class World {
  /** By id. Classes that are not exported join when their first object turns up. */
  members = new Map();
  succeeded = new Set();
  /** What each promise that has not settled came from. */
  pending = new Map();
  /** Whether random calls may close the Eal, which hides leaks. */
  mayCloseEal = false;
  onKeep = () => {};
  #objects = new Map();
  #kinds = new WeakMap();
  #log = fs.openSync(LOG, 'a');
  #involved = [];
  #buffers = [];

  constructor(seed, members, { privileged = false } = {}) {
    Object.assign(this, seeded(seed), { privileged });
    for (const member of members) this.members.set(member.id, member);
  }

  chance = (oneIn) => this.below(oneIn) === 0;
  some = (most, make) => Array.from({ length: 1 + this.below(most) }, (_, n) => make(n));
  all = (kind) => this.#objects.get(kind) ?? [];
  log = (line) => fs.writeSync(this.#log, `${line}\n`);

  keep(kind, object) {
    if (this.#kinds.has(object) && this.all(kind).includes(object)) return;
    if (!this.#objects.has(kind)) {
      this.#objects.set(kind, []);
      for (const member of methodsOf(object, kind)) {
        if (this.members.has(member.id)) continue;
        this.members.set(member.id, member);
        this.log(`found ${member.id}`);
      }
    }
    if (object instanceof EventEmitter && !this.#kinds.has(object)) {
      for (const event of ['fault', 'error', 'warning']) object.on(event, () => {});
    }
    this.#kinds.set(object, kind);
    const objects = this.all(kind);
    // The oldest is left to the garbage collector, open or not.
    if (objects.push(object) > KEPT_OF_A_KIND) {
      objects.splice(
        Math.max(
          0,
          objects.findIndex(({ closed }) => closed),
        ),
        1,
      );
    }
    this.onKeep(kind, object);
  }

  /** An open object if there is one, and one that fits if there is one. */
  any(kind, fits = () => true) {
    const open = this.all(kind).filter(({ closed }) => !closed);
    const object = this.pick([open.filter(fits), open, this.all(kind)].find((l) => l.length) ?? []);
    this.#involved.push(object);
    return object;
  }

  anything = () => this.pick([...this.#objects.values()].flat()) ?? {};
  sibling = (object) => this.pick(this.all(this.#kinds.get(object)));
  fragile = (buffer) => this.#buffers.push(buffer);

  /** What a hostile getter does in the middle of a call. */
  meddle() {
    const [victim, buffer] = [this.pick(this.#involved), this.pick(this.#buffers)];
    const action = this.below(8);
    if (action === 0) sabotage();
    try {
      if (action < 3) {
        if (this.#kinds.get(victim) !== 'Eal' || this.mayCloseEal) this.#end(victim);
      } else if (action === 3) structuredClone(buffer, { transfer: [buffer] });
      else if (action === 4) buffer.resize(this.below(buffer.maxByteLength));
      else if (action === 5) this.step((member) => this.#kinds.get(victim) === member.kind);
    } catch {
      // There was nothing to close or shrink, or it refused.
    }
  }

  #end(object) {
    this.log(`${threadId}   a getter closes ${this.#kinds.get(object)}`);
    this.#follow('close', object.close(), () => {});
  }

  /** Makes one random call. Returns a promise, which never rejects, if the call did. */
  step(allowed = () => true) {
    const groups = new Map();
    for (const member of this.members.values()) {
      if ((member.kind && !this.#objects.has(member.kind)) || !allowed(member)) continue;
      const group = member.kind ?? this.below(6);
      if (!groups.has(group)) groups.set(group, []);
      groups.get(group).push(member);
    }
    const member = this.pick(this.pick([...groups.values()]) ?? []);
    if (!member) return undefined;
    // With everything closed, no call would get far.
    const ends = ENDS.test(member.name);
    const endsAll = member.kind === 'Eal' || member.id === 'checkLeaks';
    if (ends && (!this.chance(6) || (endsAll && !this.mayCloseEal))) return undefined;
    return this.call(member.id, { spoilt: this.chance(2) });
  }

  call(id, { spoilt = false, self, args } = {}) {
    const member = this.members.get(id);
    this.#involved = [self];
    this.#buffers = [];
    let receiver = self ?? (member.kind ? this.any(member.kind) : member.owner);
    let given = args ?? validArguments(this, member, receiver);
    let line = `${threadId} ${id}(${show(given).slice(1, -1).trim().slice(0, 300)})`;
    if (spoilt && member.kind && (given.length === 0 || this.chance(5))) {
      // A borrowed [dispose] would call an asynchronous close, and drop its promise.
      const foreign = this.chance(4) && member.name !== '[dispose]';
      receiver = foreign ? this.anything() : this.sibling(receiver);
      line += ` on ${foreign ? 'a' : 'any'} ${this.#kinds.get(receiver)}`;
    } else if (spoilt) {
      const [spoiltArguments, fault] = spoil(this, given);
      given = confine(this, id, spoiltArguments);
      line += ` with ${fault}`;
    }
    this.log(line);
    const proper = !member.kind || this.#kinds.get(receiver) === member.kind;
    const done = (result) => {
      if (!proper) return;
      if (!this.succeeded.has(id)) this.log(`succeeded ${id}`);
      this.succeeded.add(id);
      for (const object of Array.isArray(result) ? result.slice(0, 3) : [result]) {
        const kind = resultKind(member, object);
        if (kind) this.keep(kind, object);
      }
    };
    let result;
    try {
      result = member.run.apply(receiver, given);
    } catch (error) {
      return void this.#refused(error);
    }
    return this.#follow(line, result, done);
  }

  #follow(line, result, done) {
    if (!types.isPromise(result)) return void done(result);
    const settled = result
      .then(done, (error) => this.#refused(error))
      .finally(() => this.pending.delete(settled));
    this.pending.set(settled, line);
    return settled;
  }

  #refused(error) {
    const text = types.isNativeError(error) ? error.message : show(error);
    this.log(`${threadId}   threw ${JSON.stringify(text.slice(0, 160))}`);
  }
}

module.exports = { World, LOG, ENDS };
