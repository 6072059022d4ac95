const { judge, LEAST_SAMPLES } = require('../../out/scripts/soak/flatness');

const series = (valueAt, length = 200) => Array.from({ length }, (_, index) => valueAt(index));
const BOUND = 100;

test.each([
  ['a constant', () => 5000],
  ['growth that ends within the warm-up', (i) => 1000 * Math.min(i, 39)],
  ['a sawtooth far higher than the bound', (i) => 1000 * (i % 8)],
  ['a few late spikes', (i) => (i > 160 && i % 3 === 0 ? 1e6 : 5000)],
  ['a few early dips', (i) => (i < 80 && i % 3 === 0 ? 0 : 5000)],
  ['a fall', (i) => 5000 - 10 * i],
  ['a step of just the bound', (i) => (i < 100 ? 0 : BOUND)],
])('%s is flat', (_, valueAt) => {
  expect(judge(series(valueAt), BOUND).flat).toBe(true);
});

test.each([
  ['a slow leak', (i) => 5000 + i],
  ['a leak under a sawtooth', (i) => 1000 * (i % 8) + i],
  ['a leak after a peak in the warm-up', (i) => (i < 40 ? 1e6 : i)],
  ['a leak that starts late', (i) => 10 * Math.max(0, i - 160)],
  ['a step just past the bound', (i) => (i < 100 ? 0 : BOUND + 1)],
  ['a series that could not be measured', () => NaN],
])('%s is not flat', (_, valueAt) => {
  expect(judge(series(valueAt), BOUND).flat).toBe(false);
});

test('the medians are those of the second fifth and the last', () => {
  const rising = series((i) => i);
  expect(judge(rising, 0)).toEqual({ early: 59.5, late: 179.5, flat: false });
});

test('too short a series has no verdict', () => {
  const constant = (length) => series(() => 1, length);
  expect(judge(constant(LEAST_SAMPLES - 1), 0)).toBeUndefined();
  expect(judge(constant(LEAST_SAMPLES), 0).flat).toBe(true);
});
