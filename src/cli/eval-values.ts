import { InvalidArgumentError } from 'commander';

export function wholeNumber(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Expected a whole number from 0 up.');
}

/** Parses `21,24` or `1-4,9`, and adds to the values of earlier uses of the flag. */
export function wholeNumbers(text: string, earlier: readonly number[] = []): number[] {
  const numbers = text.split(',').flatMap((part) => {
    const [, first, last = first] = /^\s*(\d{1,7})(?:-(\d{1,7}))?\s*$/.exec(part) ?? [];
    const count = Number(last) - Number(first) + 1;
    if (!(count > 0)) throw new InvalidArgumentError('Expected whole numbers or ranges, such as 1,2 or 1-4,9.');
    return Array.from({ length: count }, (_, index) => Number(first) + index);
  });
  return [...earlier, ...numbers];
}
