import sharp from 'sharp';
import { expect, test } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance } from '../../src/geometry/vector.js';
import { unpackCounts } from '../../src/io/detections/mask-counts.js';
import type { MapObject } from '../../src/objects/results.js';
import { applyMetric, prepareMetric } from '../../src/pipeline/metric/metric.js';
import { ReportBuilder } from '../../src/pipeline/run/report.js';
import { encodeMask, maskMoments } from '../../src/scene/mask.js';
import { Random } from '../../src/support/random.js';
import { ImageStore } from '../../src/viewer/image-store.js';
import { REPORT_LIMITS } from '../../src/viewer/limits.js';
import { unpackPoints } from '../../src/viewer/packed-points.js';
import { compress, cropOf } from '../../src/viewer/pictures.js';
import { map, roomPath, run, trajectory } from '../export/known-run.js';
import { range } from '../support/input-files.js';
import { dataOf, knownReport, renderKnownReport } from './known-report.js';

const random = new Random(1);
const noise = (width: number, height: number) => ({
  ...{ width, height, channels: 3 as const },
  data: Uint8Array.from({ length: 3 * width * height }, () => random.integer(256)),
});

test('the same run gives the same page, which names files without their folders', async () => {
  const html = await renderKnownReport();
  expect(html === (await renderKnownReport())).toBe(true);
  expect(html).not.toContain('/home/private');
  expect(dataOf(html).facts).toContainEqual(['Images', expect.stringMatching(/\.mp4$/)]);
});

test('history, input path and sparse points follow the map into metres', async () => {
  const warn = () => {};
  const placed = applyMetric({ map, trajectory }, await prepareMetric({ scaleFactor: 0.4, up: 'cameras' }, warn), warn);
  const { units, planFromMap, steps, objects, paths, points } = dataOf(await renderKnownReport(placed));
  expect([units, planFromMap]).toEqual(['m', [0, 0, 0, 1]]);
  expect(Buffer.from(points?.colours ?? '', 'base64').subarray(-3)).toEqual(Buffer.of(200, 120, 40));
  expect(distance(steps[20].beliefs[0].position, objects[0].position)).toBeLessThan(1e-9);
  expect(steps[20].beliefs[0].ellipsoid.semiAxes[0]).toBeCloseTo(objects[0].ellipsoid.semiAxes[0], 4);
  const start = placed.trajectory[0].worldFromCamera.translation;
  for (const path of [paths.input, paths.truth])
    expect(distance(unpackPoints(path?.points ?? paths.refined.points)[0], start)).toBeLessThan(1e-6);
  expect(distance(steps[0].onlinePose.translation, start)).toBeLessThan(1e-9);
  for (const point of points ? unpackPoints(points) : [[0, 0, 99]])
    expect(point[2] - objects[0].position[2]).toBeCloseTo(-0.1, 1);
});

test('the views are level by the up of the map, and say so if it has none', async () => {
  const up = [0.6, 0, -0.8] as const;
  const level = dataOf(await renderKnownReport({ map: { ...map, up } }));
  expect([so3.apply(level.planFromMap, up)[2], level.upIsGuessed]).toEqual([expect.closeTo(1, 9), false]);
  const guessed = dataOf(await renderKnownReport({ map: { ...map, up: undefined } }));
  expect([so3.apply(guessed.planFromMap, map.up ?? up)[2], guessed.upIsGuessed]).toEqual([expect.closeTo(1, 3), true]);
  expect(guessed.facts).toContainEqual(['Up', expect.stringContaining('not found')]);
});

test('ground truth of another time becomes a warning, not a lost run', async () => {
  const groundTruth = roomPath.map((pose) => ({ ...pose, time: pose.time + 100 }));
  const { errors, warnings } = dataOf(await renderKnownReport({ groundTruth }));
  expect([errors, warnings[0]]).toEqual([undefined, expect.stringContaining('could not be compared')]);
});

test('images are held within their budget, even of pure noise', async () => {
  const images = new ImageStore(100_000);
  await Promise.all([0, 1].map((keyframe) => images.add(keyframe, noise(800, 600))));
  expect([images.picture(0), images.picture(1)]).toEqual([expect.anything(), undefined]);
  expect(images.url(0)?.length).toBeLessThan(1.34 * (REPORT_LIMITS.imageBytes / REPORT_LIMITS.steps) + 30);
});

test("an object's picture dims what is not the object", async () => {
  const picture = await compress(
    { width: 1600, height: 1200, channels: 1, data: new Uint8Array(1600 * 1200).fill(200) },
    1e6,
  );
  const box = [400, 300, 800, 700] as const;
  const url = await cropOf(
    picture,
    { width: 1600, height: 1200 },
    {
      label: 'sofa',
      score: 1,
      box,
      mask: encodeMask(1600, 1200, box, (x) => x < 600),
    },
  );
  const { data, info } = await sharp(Buffer.from(url?.split(',')[1] ?? '', 'base64'))
    .raw()
    .toBuffer({ resolveWithObject: true });
  const at = (x: number, y: number) =>
    data[3 * (Math.round(y * info.height) * info.width + Math.round(x * info.width))];
  expect([at(0.3, 0.5), at(0.7, 0.5), at(0.3, 0.02)]).toEqual([200, 80, 80].map((value) => expect.closeTo(value, -1)));
});

test("a large image's masks shrink with it and stay in place", async () => {
  const mask = encodeMask(3840, 2160, [960, 540, 1920, 1080], () => true);
  const keyframes = knownReport.keyframes.map((keyframe) => ({
    ...keyframe,
    detections: [{ ...keyframe.detections[0], mask }],
  }));
  const html = await new ReportBuilder(keyframes.length).render({ ...knownReport, keyframes });
  const { width = 0, height = 0, counts = '' } = dataOf(html).steps[0].detections[0].mask ?? {};
  const { area = 0, centre = [0, 0] } = maskMoments({ width, height, counts: unpackCounts(counts) ?? [] }) ?? {};
  expect(width).toBeLessThan(1000);
  expect([area / (width * height), centre[0] / width, centre[1] / height]).toEqual(
    [1 / 16, 0.375, 0.375].map((share) => expect.closeTo(share, 2)),
  );
});

test('a run far beyond every limit stays under 25 MB, and keeps what was learnt between the steps', async () => {
  const count = 20_000;
  const scatter = () => [random.normal(), random.normal(), random.normal()] as const;
  const samples = range(1000).map(scatter);
  const particles = Float32Array.from(samples.flat());
  const objects = range(3000).map(
    (id): MapObject => ({ ...map.objects[0], id, position: scatter(), gaussian: id % 2 === 0, samples }),
  );
  const mask = encodeMask(640, 480, [0, 0, 640, 6], () => random.uniform() < 0.5);
  const detections = range(60).map(() => ({
    label: 'dining table',
    score: 0.9,
    box: [1.2345, 2.3456, 90.123, 80.123] as const,
    mask,
  }));
  const fates = range(60).map((objectId) => ({
    fate: 'matched' as const,
    reason: 'D² 0.1 is within the gate of 9.2',
    objectId,
    centre: [1.2345, 2.3456] as const,
  }));
  const keyframes = range(count).map((time) => ({
    time,
    worldFromCamera: { ...se3.identity, translation: scatter() },
    detections,
  }));
  const history = keyframes.map((keyframe, index) => {
    const object = objects[index % objects.length];
    return { ...keyframe, fates, beliefs: [object.gaussian ? object : { ...object, particles }] };
  });
  const poses = keyframes.map(({ worldFromCamera }) => ({ ...worldFromCamera, scale: 1 }));
  const html = await new ReportBuilder(count).render({
    ...{ ...knownReport, keyframes, trajectory: keyframes, inputTrajectory: keyframes, groundTruth: keyframes },
    map: { ...map, objects },
    run: { ...run, keyframes: count, warnings: Array(5000).fill('A warning.') },
    result: { ...knownReport.result, objects, history, poses, fates: Array(count).fill(fates) },
    points: range(100_000).map(() => ({ position: scatter(), colour: [1, 2, 3], sightings: [] })),
  });
  // Images are tested above; here they are counted at their limit, as base64, with crops of 5 kB.
  expect(html.length + (4 / 3) * (REPORT_LIMITS.imageBytes + 5000 * REPORT_LIMITS.crops)).toBeLessThan(25e6);
  const { steps, warnings } = dataOf(html);
  expect([steps.length, steps[0].keyframe, steps.at(-1)?.keyframe]).toEqual([REPORT_LIMITS.steps, 0, count - 1]);
  expect(steps[1].beliefs.map(({ id }) => id)).toContain(steps[1].keyframe - 50);
  expect(warnings.at(-1)).toBe('4900 more are in run.json.');
});
