/** Splits at the commas outside brackets, as DPDK does. These do not nest, and may stay open. */
export function splitList(text: string, open: string, close: string): string[] {
  const parts: string[] = [];
  let from = 0;
  for (let at = 0, inside = false; at < text.length; at++) {
    if (text[at] === open || text[at] === close) inside = text[at] === open;
    if (text[at] !== ',' || inside) continue;
    parts.push(text.slice(from, at));
    from = at + 1;
  }
  return [...parts, text.slice(from)];
}
