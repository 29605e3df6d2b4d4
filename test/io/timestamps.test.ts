import { expect, test } from 'vitest';
import { readTimestamps } from '../../src/io/time/timestamps.js';
import { refusal, scratchFiles } from '../support/input-files.js';

const { file } = scratchFiles();

test.each([
  ["TUM's rgb.txt", '# color images\n# timestamp filename\n0.0 rgb/a.png\n0.05 rgb/b.png\n0.1 rgb/c.png\n'],
  ["EuRoC's data.csv", '#timestamp [ns],filename\r\n0,a.png\r\n50000000,b.png\r\n100000000,c.png\r\n'],
  ["KITTI's times.txt", '0.000000e+00\n5.000000e-02\n1.000000e-01\n'],
  ["KITTI's dates", '1970-01-01 00:00:00.000000000\n1970-01-01 00:00:00.050000000\n1970-01-01 00:00:00.100000000\n'],
  ['an index column', 'frame,time\n0,0.0\n1,0.05\n2,0.1\n'],
  ['an index and nanoseconds', '1,0\n2,50000000\n3,100000000\n'],
  ['names first', 'a.png 0\nb.png 0.05\nc.png 0.1\n'],
  ['decimal commas', 'Zeit\n0,00\n0,05\n0,10\n'],
  ["mkvmerge's milliseconds", '# timecode format v2\n0\n50\n100\n'],
  ['a title that mentions a unit', '# exposure 20 ms\n0.0\n0.05\n0.1\n'],
])('%s', async (_, text) => {
  expect((await readTimestamps(file('times.txt', text))).times).toEqual([0, 0.05, 0.1]);
});

test('refuses a word among the times, and a file with none', async () => {
  expect(await refusal(readTimestamps(file('times.txt', '0.1\nlost\n0.3\n')))).toMatch(/:2: column 1 is "lost"/);
  expect(await refusal(readTimestamps(file('times.csv', 'frame,time\n0,\n1,0.2\n')))).toMatch(/:2: column 2/);
  expect(await refusal(readTimestamps(file('times.txt', 'a.png\nb.png\n')))).toMatch(/holds no times/);
});
