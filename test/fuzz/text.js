// Arbitrary text that is near enough to valid samples to get deep into a parser.
const fc = require('fast-check');

const ODD = [
  ...' \t\n\r\0\x1a\x1b\u00a0\u2028\ufeff\ud800é😀#\\/,:;.-=@()[]{}"\'%*+',
  ...['0', '00', '08', '-1', '0x', '1e3', '255', '256', '65536', '4294967296', '9'.repeat(30)],
  ...['NaN', 'null', '__proto__', 'constructor', 'toString', '--'],
];

const tokensOf = (text) => text.match(/\w+|[^]/g) ?? [];

/** A sample with a few tokens removed, added or replaced, or else any text at all. */
function mutated(samples) {
  const token = fc.oneof(
    fc.constantFrom(...new Set(samples.flatMap(tokensOf))),
    fc.constantFrom(...ODD),
  );
  const edit = fc.tuple(fc.noBias(fc.nat(9999)), fc.nat(2), fc.array(token, { maxLength: 2 }));
  const near = fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }))
    .map(([sample, edits]) => {
      const tokens = tokensOf(sample);
      for (const [at, removed, added] of edits)
        tokens.splice(at % (tokens.length + 1), removed, ...added);
      return tokens.join('');
    });
  return fc.oneof({ arbitrary: near, weight: 9 }, fc.string({ unit: 'binary' }));
}

/** Where in a sample to repeat what, which is how text makes a parser backtrack or rescan. */
function repetition(samples) {
  const at = fc.noBias(fc.nat(9999));
  return fc
    .tuple(fc.constantFrom(...samples), at, fc.nat(4), fc.constantFrom(...ODD), fc.boolean())
    .map(([sample, place, length, odd, spoiled]) => {
      const tokens = tokensOf(sample);
      const from = place % tokens.length;
      const [before, after] = [tokens.slice(0, from).join(''), tokens.slice(from).join('')];
      const unit = tokens.slice(from, from + length).join('') || odd;
      return [before, unit, spoiled ? `${odd}${after},!` : after];
    });
}

module.exports = { mutated, repetition };
