import type { Random } from '../../src/support/random.js';

// biome-ignore format: a list
const TOKENS: readonly string[] = [
  '', '0', '-0', '-1', '1', '0.5', '1e308', '-1e308', '1e999', '1e-320', '4294967296', '99999999999999999999', '16384',
  'NaN', 'inf', 'null', 'true', '0x10', '1,5', '1.2.3', '"', "'", '""', '[', ']', '{', '}', '[]', '{}', ':', ',', ';', '#',
  '\t', '\n', '\r', ' ', '\0', '\xff\xfe', '\xef\xbb\xbf', '__proto__', 'constructor', '&a', '*a', '!!binary', '---\n', '<<',
];

type Mutation = (text: string, random: Random) => string;

export const pick = <Item>(items: readonly Item[], random: Random): Item => items[random.integer(items.length)];

function splice(text: string, random: Random, longest: number, replace: (piece: string) => string): string {
  const start = random.integer(text.length + 1);
  const end = start + random.integer(longest + 1);
  return text.slice(0, start) + replace(text.slice(start, end)) + text.slice(end);
}

function replaceMatch(text: string, random: Random, pattern: RegExp, replace: (piece: string) => string): string {
  const matches = [...text.matchAll(pattern)];
  if (matches.length === 0) return text;
  const { 0: piece, index } = pick(matches, random);
  return text.slice(0, index) + replace(piece) + text.slice(index + piece.length);
}

const NUMBERS = /-?\d[\d.e]*/g;
const LINES = /^.*\n/gm;

const MUTATIONS: readonly Mutation[] = [
  (text, random) => replaceMatch(text, random, NUMBERS, () => pick(TOKENS.slice(0, 13), random)),
  (text, random) =>
    replaceMatch(text, random, NUMBERS, (number) => String(Number(number) * 10 ** (random.integer(25) - 12))),
  (text, random) => replaceMatch(text, random, /[\w.]+/g, () => pick(TOKENS, random)),
  (text, random) => replaceMatch(text, random, LINES, (line) => line.slice(0, 1000).repeat(random.integer(4))),
  (text, random) => splice(text, random, 2, () => pick(TOKENS, random)),
  (text, random) => splice(text, random, 1, () => String.fromCharCode(random.integer(256))),
  (text, random) => splice(text, random, 30, () => ''),
  // Long repeats find deep recursion and patterns that backtrack.
  (text, random) => splice(text, random, 3, (piece) => piece.repeat(2 ** random.integer(17))),
  (text, random) => text.slice(0, random.integer(text.length + 1)),
];

/** Lengths, counts and floats at their extremes, little-endian. */
const WORDS = [
  '\0\0\0\0',
  '\x01\0\0\0',
  '\xff\xff\xff\xff',
  '\xff\xff\xff\x7f',
  '\0\0\0\x08',
  '\0\0\xf8\x7f',
  '\0\0\xf0\xff',
  '\xff\xff\xef\x7f',
];

function overwrite(text: string, random: Random, bytes: string): string {
  const start = random.integer(text.length + 1);
  return text.slice(0, start) + bytes + text.slice(start + bytes.length);
}

const IN_PLACE: readonly Mutation[] = [
  (text, random) => overwrite(text, random, pick(WORDS, random)),
  (text, random) => overwrite(text, random, String.fromCharCode(random.integer(256))),
];

/** The bytes after one to three random edits. */
export function mutate(bytes: Buffer, random: Random, binary = false): Buffer {
  let text = bytes.toString('latin1');
  for (let edits = 1 + random.integer(3); edits > 0; edits--) {
    text = pick(binary && random.uniform() < 0.85 ? IN_PLACE : MUTATIONS, random)(text, random);
  }
  return Buffer.from(text, 'latin1');
}
