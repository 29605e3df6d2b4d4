import { expect, test } from 'vitest';
import { describeRun } from '../../src/cli/summary.js';
import { clockOrigin, verdictDuring } from '../../src/viewer/verdict.js';
import { map, run, trajectory } from '../export/known-run.js';
import { knownQuality } from '../viewer/known-report.js';

const result = { map, run, trajectory, out: 'out', reused: false };

test('the verdict leads, its gravest reason first, with stretches in time since the start', () => {
  const text = describeRun({ ...result, run: { ...run, quality: knownQuality } });
  expect(text).toMatch(/^Verdict: poor .*\n {2}0:03.0–0:04.0 \(poor\): A jump/);
  expect(text).toContain('  0:00.5–0:01.5, 0:05.0–0:05.5 (doubtful): Little parallax.\n    Film it again.\n');
  expect(text).toMatch(/\(note\): A correction was withdrawn.*5 objects/s);
  expect(text).not.toContain('\x1b');
});

test('a run that was not judged starts with its objects, whose sizes are listed', () => {
  expect(describeRun(result)).toMatch(/^5 objects.*height.* cup .* 0\.28\d +0\.230 +~0\.144 .*~ is a guess/s);
  const objects = map.objects.map((object) => ({ ...object, box: undefined }));
  expect(describeRun({ ...result, map: { ...map, objects } })).toMatch(/thickness.* cup .* 0\.230 +0\.144 /s);
});

test('a video keeps its own clock, even if the path starts late', () => {
  expect(clockOrigin([{ ...trajectory[0], time: 4 }])).toBe(0);
});

test('a stretch has the worst verdict that overlaps it', () => {
  const during = (from: number, to: number) =>
    verdictDuring(knownQuality, { from: trajectory[from].time, to: trajectory[to].time });
  expect([during(1, 2), during(2, 2), during(5, 9), during(5, 13)]).toEqual(['good', 'doubtful', 'doubtful', 'poor']);
});
