import { expect, test } from 'vitest';
import { formatDuration, ProgressBar } from '../../src/cli/progress.js';
import { formatColumns, shellQuote } from '../../src/cli/text.js';

function record(isTTY: boolean) {
  const state = { text: '', time: 0 };
  const terminal = { isTTY, columns: 80, write: (text: string) => (state.text += text) };
  return { state, bar: new ProgressBar({ terminal, now: () => state.time }) };
}

test('a log gets a line every few seconds, with the time left at the rate of this stage', () => {
  const { state, bar } = record(false);
  for (let done = 500; done <= 600; done++, state.time += 100) bar.update({ stage: 'Mapping', done, total: 1500 });
  bar.update({ stage: 'Refining', done: 0, total: 0 });
  bar.close();
  expect(state.text).toBe(
    'Mapping 500/1500\nMapping 550/1500, 1 min 35 s left\nMapping 600/1500, 1 min 30 s left\nRefining…\n',
  );
});

test('a terminal gets one line, which a message does not tear and the end clears', () => {
  const { state, bar } = record(true);
  bar.update({ stage: 'Mapping', done: 1, total: 2 });
  bar.print('careful\x1b[2J');
  bar.close();
  const line = `Mapping ${'█'.repeat(12)}${'░'.repeat(12)} 1/2`;
  expect(state.text.split('\r\x1b[K')).toEqual(['', line, `careful\uFFFD[2J\n${line}`, '']);
});

test('durations, columns and shell words', () => {
  expect([0.34, 7.4, 59.7, 7380].map(formatDuration)).toEqual(['0.3 s', '7 s', '1 min 0 s', '2 h 3 min']);
  expect(
    formatColumns(
      [
        ['id', 'label'],
        ['100', 'a\nb'],
      ],
      'rl',
    ),
  ).toBe(' id  label\n100  a b');
  expect(['out/café', "it's $HOME"].map(shellQuote)).toEqual(['out/café', `'it'\\''s $HOME'`]);
});
