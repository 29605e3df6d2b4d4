// COCO packs a count as 5-bit groups, lowest first, in the characters from "0". A sixth bit says that more follow,
// and the last group's top bit is the sign. From the fourth on, a count is relative to the one two before it.
const FIRST_CHARACTER = 48;
const MORE = 0x20;
const SIGN = 0x10;

/** 5-bit groups in a count of 32 bits and its sign. */
const LONGEST_COUNT = 7;

/** Workspace: adding to a string would leave an object behind for each character. */
let codes = new Uint8Array(0);
const decoder = new TextDecoder();

export function packCounts(counts: ArrayLike<number>): string {
  if (codes.length < LONGEST_COUNT * counts.length) codes = new Uint8Array(2 * LONGEST_COUNT * counts.length);
  let length = 0;
  for (let index = 0; index < counts.length; index++) {
    let rest = counts[index] - (index > 2 ? counts[index - 2] : 0);
    for (let more = true; more; ) {
      const group = rest & 0x1f;
      rest >>= 5;
      more = rest !== (group & SIGN ? -1 : 0);
      codes[length++] = FIRST_CHARACTER + group + (more ? MORE : 0);
    }
  }
  return decoder.decode(codes.subarray(0, length));
}

/** Undefined for a string that is no such packing. */
export function unpackCounts(text: string): number[] | undefined {
  const counts: number[] = [];
  let value = 0;
  let weight = 1;
  for (let position = 0; position < text.length; position++) {
    const group = text.charCodeAt(position) - FIRST_CHARACTER;
    if (group < 0 || group > 63) return undefined;
    value += (group & 0x1f) * weight;
    weight *= 32;
    if (group & MORE) continue;
    counts.push(value - (group & SIGN ? weight : 0) + (counts.length > 2 ? counts[counts.length - 2] : 0));
    value = 0;
    weight = 1;
  }
  return weight === 1 && counts.every((count) => count >= 0) ? counts : undefined;
}
