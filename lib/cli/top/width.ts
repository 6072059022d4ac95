// Text in a terminal's columns.
const NO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/u;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff00-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/u;

const columnsOf = (c: string): number => (NO_WIDTH.test(c) ? 0 : WIDE.test(c) ? 2 : 1);

export function widthOf(text: string): number {
  return [...text].reduce((total, c) => total + columnsOf(c), 0);
}

/** Pads to exactly this width, or cuts to it and ends in `~`. */
export function fit(text: string, width: number): string {
  let kept = text;
  if (widthOf(text) > width) {
    let used = 0;
    kept = `${[...text].filter((c) => (used += columnsOf(c)) < width).join('')}~`;
  }
  return width > 0 ? kept + ' '.repeat(width - widthOf(kept)) : '';
}
