// Random calls on an lcore, where packets are real mbufs.
const { exportedMembers } = require('./members');
const { World } = require('./world');

const CALLS = 600;
const CALLS_IN_A_TURN = 40;
const MEMBERS = exportedMembers(false).filter(({ kind }) => kind);

/** Returns the world, and a function that makes the next few calls in it. */
function enter(context) {
  const w = new World(context.options.seed, MEMBERS);
  w.keep('context', context);
  w.keep('counter', context.counters.seen);
  for (const [kind, object] of Object.entries(context.options.shared)) w.keep(kind, object);
  let left = CALLS;
  const turn = () => {
    for (let n = 0; n < CALLS_IN_A_TURN && left > 0; n++, left--) {
      if (n % 8 === 0 && w.all('burst').length > 0) w.call('burst#at');
      w.step();
    }
  };
  // What was kept from a burst is stale by the time of a message or the teardown.
  const outside = () => void ((left += CALLS_IN_A_TURN), turn());
  return { w, turn, lifecycle: { message: outside, teardown: outside } };
}

const node = {
  edges: ['out'],
  counters: ['seen'],
  setup(context) {
    const { w, turn, lifecycle } = enter(context);
    w.edge = context.edges.out;
    const burst = (given) => {
      given.sendAll(context.edges.out);
      w.keep('burst', given);
      turn();
    };
    return { ...lifecycle, burst };
  },
};

const loop = {
  counters: ['seen'],
  setup(context) {
    const { w, turn, lifecycle } = enter(context);
    for (const queue of context.rx) w.keep('rxQueue', queue);
    for (const queue of context.tx) w.keep('txQueue', queue);
    return { ...lifecycle, poll: turn };
  },
};

module.exports = { node, loop };
