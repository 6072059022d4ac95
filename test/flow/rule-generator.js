// Random rules whose actions have all the fields that the object form needs.
const { ACTIONS } = require('./catalog');
const { generator: loose, addressText, ADDRESS_SIZES } = require('./generate');

function zero(kind) {
  if (kind in ADDRESS_SIZES) return addressText(kind, Buffer.alloc(ADDRESS_SIZES[kind]));
  return kind === 'flag' ? false : 0;
}

/** With zeros for the fields that it leaves out. */
function complete(action) {
  if (action.type.startsWith('raw_') && !('size' in action))
    return { data: Buffer.alloc(0), ...action };
  const fields = Object.entries(ACTIONS[action.type].fields ?? {});
  return { ...Object.fromEntries(fields.map(([name, [kind]]) => [name, zero(kind)])), ...action };
}

function generator(seed) {
  const make = loose(seed);
  return {
    ...make,
    action: (...given) => complete(make.action(...given)),
    rule() {
      const rule = make.rule();
      return { ...rule, actions: rule.actions.map(complete) };
    },
  };
}

module.exports = { generator, complete };
