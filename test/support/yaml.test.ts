import { expect, test } from 'vitest';
import { parseYamlAsText } from '../../src/support/yaml.js';

test.each([
  [`a: 1\nb: ${'['.repeat(100)}${']'.repeat(100)}`, /Nested past the limit of 64/],
  [`a: 1\nb: [${'1,'.repeat(200_000)}]`, /Longer than the limit/],
])('YAML past limit %# is refused at its line', (text, message) => {
  expect(parseYamlAsText(text, false).error).toEqual({ line: 2, message: expect.stringMatching(message) });
});
