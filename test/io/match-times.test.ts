import { describe, expect, test } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import { clockFromNames, type FrameClock } from '../../src/io/time/frame-clock.js';
import { matchPosesToFrames } from '../../src/io/time/match-times.js';
import { Random } from '../../src/support/random.js';
import { collectWarnings, range, refusal } from '../support/input-files.js';

const VIDEO = range(300).map((frame) => frame / 30);
const KEYFRAMES = [0, 7, 19, 40, 41, 77, 110, 151, 200, 233, 262, 290];
const SECONDS = KEYFRAMES.map((frame) => Number((frame / 30).toFixed(6)));

function match(times: number[], frames: FrameClock | number[] = VIDEO, options = {}) {
  const { warn, warnings } = collectWarnings();
  const poses = times.map((time) => ({ time, worldFromCamera: se3.identity }));
  const result = matchPosesToFrames(poses, frames, { ...options, warn });
  return { frames: result.frameOfPose, times: result.poses.map(({ time }) => time), warnings: warnings.join('\n') };
}

const numbered = (numbers: number[]) =>
  clockFromNames(
    numbers.map((number) => `${number}.png`),
    {},
  );

describe('times in seconds', () => {
  test('match quietly, also for a part of the video or with a gap', () => {
    expect(match(SECONDS)).toEqual({ frames: KEYFRAMES, times: SECONDS, warnings: '' });
    expect(match([2.5, 2.6, 7.1])).toMatchObject({ frames: [75, 78, 213], warnings: '' });
  });

  test('each frame goes to the nearest pose of a denser trajectory', () => {
    const { frames, warnings } = match(range(997, 0.001, 0.01));
    expect(frames.filter((frame) => frame !== undefined)).toEqual(range(300));
    expect(frames.slice(0, 8)).toEqual([0, undefined, undefined, 1, undefined, undefined, undefined, 2]);
    expect(warnings).toBe('');
  });

  test('detections of keyframes alone take no pose of another frame', () => {
    expect(match([0, 0.3, 0.633333, 9.666667], SECONDS).frames).toEqual([0, undefined, 2, 11]);
  });

  test('poses beyond a short video are kept, with a warning', () => {
    const { frames, warnings } = match(SECONDS, VIDEO.slice(0, 120));
    expect(frames).toEqual(KEYFRAMES.map((frame) => (frame < 120 ? frame : undefined)));
    expect(warnings).toMatch(/5 of 12 lie outside/);
  });

  test('times between the frames draw a warning', () => {
    expect(match(SECONDS.map((time) => time + 0.012)).warnings).toMatch(/fall between/);
  });
});

describe('an offset', () => {
  const later = (offset: number, times = SECONDS) => times.map((time) => time + offset);

  test('is applied as given, and the poses keep their own clock', () => {
    expect(match(later(1000), VIDEO, { timeOffset: -1000 })).toEqual({
      frames: KEYFRAMES,
      times: later(1000),
      warnings: '',
    });
  });

  test('that could have several values is refused, with the likeliest', async () => {
    expect(await refusal(() => match(later(1000)))).toMatch(/match no frame.*--timestamps.*--time-offset=-1000 /);
  });

  test('that leaves most poses on the wrong frames is refused too, unless it is denied', async () => {
    expect(await refusal(() => match(later(2)))).toMatch(/seem shifted.*--time-offset=-2 /);
    expect(match(later(2), VIDEO, { timeOffset: 0 }).frames[0]).toBe(60);
  });

  test('is found where the poses span the whole video', () => {
    const { frames, warnings } = match(later(1.7e9, [...SECONDS, 299 / 30]));
    expect(frames).toEqual([...KEYFRAMES, 299]);
    expect(warnings).toMatch(/just one offset, -1700000000 s/);
  });

  test('is found from the jitter of a real clock', () => {
    const random = new Random(1);
    const frameTimes = VIDEO.map((time) => 1.3e9 + time + random.between(-0.005, 0.005));
    const middle = KEYFRAMES.slice(2, -1);
    expect(
      match(
        middle.map((frame) => frameTimes[frame] - 1.3e9 + 55),
        frameTimes,
      ).frames,
    ).toEqual(middle);
  });

  test('is not needed for one pose per frame', () => {
    expect(match(VIDEO.map((time, at) => 1.3e9 + time + 0.004 * (at % 2))).frames).toEqual(range(300));
  });
});

describe('whole numbers', () => {
  test("are frame numbers where that places them, and take the frames' times", () => {
    const uneven = VIDEO.map((time) => time + time ** 2 / 100);
    expect(match(KEYFRAMES, uneven)).toMatchObject({
      frames: KEYFRAMES,
      times: KEYFRAMES.map((frame) => uneven[frame]),
    });
  });

  test('past the last frame get times at the same rate', () => {
    expect(match(KEYFRAMES, VIDEO.slice(0, 240)).times[11]).toBeCloseTo(290 / 30, 9);
  });

  test('count from 1 where they end one past the last frame', () => {
    expect(match(range(300, 1)).frames).toEqual(range(300));
  });

  test('are milliseconds or seconds where those span the video', () => {
    expect(match(SECONDS.map((time) => Math.round(1000 * time))).frames).toEqual(KEYFRAMES);
    expect(match(range(10)).frames).toEqual(range(10, 0, 30));
  });

  test('and fractions may be milliseconds too, but no unit unknown', async () => {
    expect(match(SECONDS.map((time) => 1000 * time)).frames).toEqual(KEYFRAMES);
    expect(await refusal(() => match(SECONDS.map((time) => 60.5 * time)))).toMatch(/match no frame/);
  });

  test('need --time-unit where both readings fit a small part', async () => {
    expect(await refusal(() => match([0, 1, 2, 3]))).toMatch(/--time-unit frames/);
    expect(match([0, 1, 2, 3], VIDEO, { timeUnit: 'frames' }).frames).toEqual([0, 1, 2, 3]);
    expect(match([0, 1, 2, 3], VIDEO, { timeUnit: 's' }).frames).toEqual([0, 30, 60, 90]);
  });

  test('a single pose at 0 needs no unit', () => expect(match([0]).frames).toEqual([0]));

  test('follow the numbers in names, or count from 0 beside names from 1', async () => {
    const fromOne = await numbered(range(300, 1));
    expect(match(KEYFRAMES, fromOne).frames).toEqual(KEYFRAMES);
    expect(
      match(
        KEYFRAMES.map((frame) => frame + 1),
        fromOne,
      ).frames,
    ).toEqual(KEYFRAMES);
    expect(match(KEYFRAMES, await numbered(KEYFRAMES)).frames).toEqual(range(12));
    expect(match(KEYFRAMES, await numbered(range(300, 4521))).frames).toEqual(KEYFRAMES);
  });
});

describe('frames that have only numbers', () => {
  test.each([10, 20, 24, 25, 30, 60])('are found to be %d a second', async (rate) => {
    const { frames, warnings } = match(
      KEYFRAMES.map((frame) => frame / rate),
      await numbered(range(300, 1)),
    );
    expect(frames).toEqual(KEYFRAMES);
    expect(warnings.includes(`fit ${rate} frames a second`)).toBe(rate !== 30);
  });

  test('may be every fifth of a video, timed either way', async () => {
    const clock = await numbered(range(300, 0, 5));
    expect(match(SECONDS, clock).frames).toEqual(KEYFRAMES);
    expect(
      match(
        KEYFRAMES.map((frame) => (5 * frame) / 30),
        clock,
      ).frames,
    ).toEqual(KEYFRAMES);
  });

  test('may be the first part of a video', async () => {
    expect(match(SECONDS, await numbered(range(100))).frames).toEqual(
      KEYFRAMES.map((at) => (at < 100 ? at : undefined)),
    );
  });

  test('may be keyframes alone, the first of them frame 1', async () => {
    const numbers = KEYFRAMES.map((frame) => frame + 1);
    expect(
      match(
        numbers.map((frame) => frame / 30),
        await numbered(numbers),
      ).frames,
    ).toEqual(range(12));
  });

  test('are refused when shifted, or when their numbers are milliseconds', async () => {
    const clock = await numbered(range(300));
    expect(
      await refusal(() =>
        match(
          SECONDS.map((time) => time + 0.5),
          clock,
        ),
      ),
    ).toMatch(/seem shifted/);
    const milliseconds = await numbered(VIDEO.map((time) => Math.round(1000 * time)));
    expect(await refusal(() => match(SECONDS, milliseconds))).toMatch(/--timestamps/);
  });

  test('need --fps for an odd rate', async () => {
    const clock = await numbered(range(300));
    expect(
      await refusal(() =>
        match(
          KEYFRAMES.map((frame) => frame / 17.3),
          clock,
        ),
      ),
    ).toMatch(/--fps/);
  });
});

test('rows with no times are frames only where the counts agree, or the user says so', async () => {
  const rows = (count: number) => range(count).map((row) => ({ time: row, row, worldFromCamera: se3.identity }));
  expect(matchPosesToFrames(rows(300), VIDEO).poses.map(({ time }) => time)).toEqual(VIDEO);
  expect(await refusal(() => matchPosesToFrames(rows(280), VIDEO))).toMatch(/--trajectory-times/);
  expect(matchPosesToFrames(rows(280), VIDEO, { timeUnit: 'frames', timeOffset: 20 }).frameOfPose).toEqual(
    range(280, 20),
  );
});
