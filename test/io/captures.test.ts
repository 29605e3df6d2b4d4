import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { describe, expect, test } from 'vitest';
import * as so3 from '../../src/geometry/so3.js';
import { readCamera, readTrajectory } from '../../src/index.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import type { DetectorPlan } from '../../src/pipeline/detect/detection-stage.js';
import { encodeMask, maskMoments } from '../../src/scene/mask.js';
import { zipArchive } from '../../tools/captures/containers.js';
import {
  colmapModel,
  type Files,
  iosLoggerFolder,
  nerfstudioFolder,
  record3dFiles,
  scanNetFolder,
  strayScannerFolder,
} from '../../tools/captures/formats.js';
import {
  CARD,
  cardVideo,
  ffmpeg,
  numberOn,
  pixelAt,
  range,
  refusal,
  scratchFiles,
  withRotationFlag,
} from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';
import { camera, expectPose, expectShots, imagesOf, inputsOf, START, shots } from './capture-scene.js';

const { file, folder } = scratchFiles();
const video = join(folder(), 'cards.mp4');
cardVideo(video, 12);
const bytes = readFileSync(video);
const without = (files: Files, pattern: RegExp) =>
  Object.fromEntries(Object.entries(files).filter(([name]) => !pattern.test(name)));
const ARKIT = { scale: { source: 'factor', metresPerUnit: 1 }, up: { source: 'given', direction: [0, 1, 0] } };
const UNKNOWN = { scale: undefined, up: undefined };

describe.each([
  ['COLMAP text', colmapModel(shots), '', ['sparse/0/images.txt', 'sparse/0/cameras.txt'], UNKNOWN],
  ['COLMAP binary', colmapModel(shots, true), '', ['sparse/0/images.bin', 'sparse/0/cameras.bin'], UNKNOWN],
  ['nerfstudio', nerfstudioFolder(shots), '', ['transforms.json', 'transforms.json'], UNKNOWN],
  [
    'Stray Scanner',
    { ...strayScannerFolder(shots), 'rgb.mp4': withRotationFlag(bytes, 90) },
    '',
    ['odometry.csv', 'camera_matrix.csv'],
    ARKIT,
  ],
  ['ios_logger', { ...iosLoggerFolder(shots), 'Frames.m4v': bytes }, '', ['ARposes.txt', 'Frames.txt'], ARKIT],
  ['Record3D', { 'a.r3d': zipArchive(record3dFiles(shots)) }, 'a.r3d', ['a.r3d', 'a.r3d'], ARKIT],
  ['unpacked Record3D', record3dFiles(shots), '', ['metadata', 'metadata'], ARKIT],
  ['ScanNet', scanNetFolder(shots), '', ['pose', 'intrinsic/intrinsic_color.txt'], UNKNOWN],
])('%s', (_, files, entrance, [poses, lens], metric) => {
  const root = folder({ ...files, 'groundtruth.txt': formatTum(shots.toReversed()) });

  test('needs no flag, and says in one line what it holds', async () => {
    const inputs = await inputsOf({ input: join(root, entrance) });
    await expectShots(inputs);
    expect(inputs).toMatchObject({ camera, metric, warnings: [] });
    expect(inputs.notices).toEqual([expect.stringMatching(/^.*: 12 frames of 64×48, a calibration.*, 12 poses.*$/)]);
  });

  test('has files that work alone', async () => {
    const [trajectory, calibration] = [poses, lens].map((name) => join(root, name));
    const inputs = await inputsOf({ input: video, trajectory, camera: calibration });
    await expectShots(inputs);
    expect(inputs).toMatchObject({ camera, metric });
    expectPose((await readTrajectory(trajectory))[7].worldFromCamera, shots[7].worldFromCamera);
    expect(await readCamera(calibration)).toMatchObject({ fx: 60, cy: 24.25 });
  });

  test('gives way to flags', async () => {
    const inputs = await inputsOf({ input: join(root, entrance), ignorePoses: true, fov: 90 });
    expect(inputs).toMatchObject({ odometry: undefined, camera: { fx: expect.closeTo(32) }, metric: UNKNOWN });
  });
});

test("a data set's ground truth is not taken for its poses", async () => {
  const images = Object.fromEntries(shots.map(({ time, image }) => [`rgb/${time.toFixed(6)}.png`, image]));
  expect(
    (await inputsOf({ input: folder({ ...images, 'groundtruth.txt': formatTum(shots) }), fov: 60 })).odometry,
  ).toBeUndefined();
});

test('a flag replaces a part of a capture that is broken, and its metres', async () => {
  const input = folder({ ...scanNetFolder(shots), 'pose/3.txt': '1 2 3', 'depth/0.png': '' });
  expect(await refusal(inputsOf({ input }))).toMatch(/3\.txt: holds 3 numbers/);
  await expectShots(await inputsOf({ input, trajectory: file('own.txt', formatTum(shots)) }));
  const model = folder({ ...colmapModel(shots), 'sparse/0/images.txt': '1 2 3' });
  expect((await inputsOf({ input: model, ignorePoses: true, fov: 60 })).frames.times).toHaveLength(12);
  const phone = folder({ ...strayScannerFolder(shots), 'rgb.mp4': bytes });
  expect((await inputsOf({ input: phone, scaleFactor: 2, up: 'x' })).metric).toMatchObject({
    scale: { metresPerUnit: 2 },
    up: { direction: [1, 0, 0] },
  });
});

test('the flags that ios_logger once needed still give its poses', async () => {
  const root = folder(iosLoggerFolder(shots));
  const flags = {
    quaternionOrder: 'wxyz',
    cameraAxes: 'arkit',
    timestamps: join(root, 'Frames.txt'),
    fov: 60,
  } as const;
  await expectShots(await inputsOf({ input: video, trajectory: join(root, 'ARposes.txt'), ...flags }));
});

test('frames that have no pose are kept for the tracker, and poses that have no frame are left out', async () => {
  const { 'pose/4.txt': _, ...scanNet } = {
    ...scanNetFolder(shots),
    'pose/2.txt': '-inf -inf -inf -inf\n'.repeat(4),
  } as Files;
  const inputs = await inputsOf({ input: folder(scanNet) });
  expect(inputs.frames.times).toHaveLength(12);
  await expectShots(inputs, [0, 1, 3, 5, 6, 7, 8, 9, 10, 11]);
  const lacking = await inputsOf({ input: folder(without(colmapModel(shots), /0000[0-5]/)) });
  await expectShots(lacking, range(6, 6));
  expect(lacking.warnings).toEqual([expect.stringMatching(/6 of its 12 poses have no image/)]);
  expect(await refusal(inputsOf({ input: folder(without(colmapModel(shots), /png/)) }))).toMatch(
    /"00000.png", are not in/,
  );
});

test('7-Scenes is in metres, and gets the usual calibration with a warning', async () => {
  const large = await sharp(shots[0].image).resize(640, 480).png().toBuffer();
  const files = [0, 1, 2].flatMap((frame) => [
    [`frame-00000${frame}.color.png`, large],
    [`frame-00000${frame}.depth.png`, ''],
    [`frame-00000${frame}.pose.txt`, scanNetFolder(shots)[`pose/${frame}.txt`]],
  ]);
  const inputs = await inputsOf({ input: folder(Object.fromEntries(files)) });
  expect(inputs).toMatchObject({
    camera: { fx: 525 },
    metric: { scale: ARKIT.scale, up: undefined },
    warnings: [expect.stringMatching(/Kinect/)],
  });
  expectPose(inputs.odometry.poses[2].worldFromCamera, shots[2].worldFromCamera);
});

test("instant-ngp's file may have only an angle, and paths with backslashes and no extension", async () => {
  const files = nerfstudioFolder(shots);
  const frames = JSON.parse(String(files['transforms.json'])).frames.map(({ file_path, transform_matrix }) => ({
    file_path: file_path.replace('.png', '').replaceAll('/', '\\'),
    transform_matrix,
  }));
  const inputs = await inputsOf({
    input: folder({ ...files, 'transforms.json': JSON.stringify({ camera_angle_x: Math.PI / 2, frames }) }),
  });
  await expectShots(inputs);
  expect(inputs.camera).toMatchObject({ fx: expect.closeTo(32), fy: expect.closeTo(32), cx: 31.5, cy: 23.5 });
});

test('Stray Scanner counts the frames that an edit list hides, and may have no poses', async () => {
  const input = folder(strayScannerFolder(shots));
  ffmpeg(['-ss', '0.06', '-i', video, '-c', 'copy', join(input, 'rgb.mp4')]);
  await expectShots(await inputsOf({ input }), range(10, 2));
  const blind = shots.map((shot) => ({
    ...shot,
    worldFromCamera: { rotation: Array(4).fill('nan'), translation: Array(3).fill('nan') },
  }));
  expect(await inputsOf({ input: folder({ ...strayScannerFolder(blind as never), 'rgb.mp4': bytes }) })).toMatchObject({
    camera,
    odometry: undefined,
  });
});

test("Stray Scanner's columns are found by their titles, and its first files had only a pose in each row", async () => {
  const files = { ...strayScannerFolder(shots), 'rgb.mp4': bytes };
  const rows = String(files['odometry.csv'])
    .trim()
    .split('\n')
    .map((line) => line.split(', ').slice(0, 9));
  for (const changed of [rows.map((row) => row.toReversed()), rows.slice(1).map((row) => row.slice(2))]) {
    const poses = await readTrajectory(join(folder({ ...files, 'odometry.csv': changed.join('\n') }), 'odometry.csv'));
    expectPose(poses[5].worldFromCamera, shots[5].worldFromCamera);
  }
});

describe('intrinsics that change', () => {
  /** A dot in one direction, through a lens that zooms and shifts. */
  const zooming = shots.map((shot, frame) => ({
    ...shot,
    camera: { ...camera, fx: 60 + frame, fy: 60 + frame, cx: 28 + frame / 2 },
  }));
  const dotOf = ({ fx, fy, cx, cy }) => [cx + 0.3 * fx, cy - 0.2 * fy];
  const draw = ({ camera: lens }) => {
    const [u, v] = dotOf(lens);
    const data = Uint8Array.from(
      range(64 * 48),
      (at) => 255 * Math.exp(-(((at % 64) - u) ** 2 + ((at >> 6) - v) ** 2) / 8),
    );
    return sharp(data, { raw: { ...CARD, channels: 1 } })
      .png()
      .toBuffer();
  };
  const centreOf = ({ data, width }) =>
    [(at) => at % width, (at) => Math.floor(at / width)].map(
      (axis) =>
        data.reduce((sum, value, at) => sum + value * axis(at), 0) / data.reduce((sum, value) => sum + value, 0),
    );

  test.each([colmapModel, nerfstudioFolder, record3dFiles])('are resampled to one camera: %#', async (format) => {
    const drawn = await Promise.all(zooming.map(async (shot) => ({ ...shot, image: await draw(shot) })));
    const { frames, camera: common } = await inputsOf({ input: folder(format(drawn)) });
    const [u, v] = dotOf(common);
    for (const image of await imagesOf(frames, { channels: 1 }))
      expect(centreOf(image)).toEqual([expect.closeTo(u, 1), expect.closeTo(v, 1)]);
    const [small] = await imagesOf(frames, { channels: 1, size: { width: 32, height: 24 } });
    expect(centreOf(small)[0]).toBeCloseTo((u + 0.5) / 2 - 0.5, 0);
  });

  test("move given detections too, but not a run's own", async () => {
    const lines = zooming.map(({ frame, camera: lens }) => {
      const [u, v] = dotOf(lens);
      const mask = encodeMask(64, 48, [0, 0, 64, 48], (x, y) => Math.hypot(x - u, y - v) < 5);
      return formatDetectionsLine({
        time: frame / 30,
        frame,
        ...CARD,
        detections: [{ label: 'cup', score: 1, box: [u - 4.5, v - 4.5, u + 5.5, v + 5.5], mask }],
      });
    });
    const input = folder({ ...strayScannerFolder(zooming), 'rgb.mp4': bytes });
    const moved = await inputsOf({ input, detections: file('d.jsonl', lines.join('')) });
    const [u, v] = dotOf(moved.camera);
    expect(moved.given).toHaveLength(12);
    for (const {
      detections: [{ box, mask }],
    } of moved.given) {
      expect((box[0] + box[2]) / 2 - 0.5).toBeCloseTo(u, 3);
      expect(maskMoments(mask).centre).toEqual([expect.closeTo(u, 0), expect.closeTo(v, 0)]);
    }
    const own = await inputsOf({ input, detections: folder({ 'detections.jsonl': lines.join(''), 'run.json': '{}' }) });
    expect(own.given[0].detections[0].box[0]).toBeCloseTo(dotOf(zooming[0].camera)[0] - 4.5);
  });
});

test.each([
  ['left', -1, [0, 0, 1]],
  ['right', 1, [1, 0, 0]],
])('frames whose %s side is up are detected upright, and keep their own pixels', async (_, side, bottomColour) => {
  // The camera looks level, and is rolled by a quarter.
  const held = shots.map((shot) => ({
    ...shot,
    worldFromCamera: { ...shot.worldFromCamera, rotation: so3.exp([0, 0, (side * Math.PI) / 2]) },
  }));
  const detect = async (image) => {
    const mask = encodeMask(48, 64, [10, 2, 20, 6], (x) => x < 12);
    return [
      {
        label: String(pixelAt(image, 0.5, 0.9).map((value) => Number(value > 100))),
        score: 1,
        box: [10, 2, 20, 6] as const,
        mask,
      },
    ];
  };
  const own = { info: { name: 'own', sha256: '' }, labels: [], detect, close: async () => {} };
  const { frames, detector } = await inputsOf({ input: folder(record3dFiles(held)), detector: own });
  const [{ label, box, mask }] = await (await (detector as DetectorPlan).open()).detect((await imagesOf(frames))[0]);
  expect(label).toBe(String(bottomColour));
  expect([box, maskMoments(mask).centre]).toEqual(
    side < 0
      ? [
          [2, 28, 6, 38],
          [3.5, 36.5],
        ]
      : [
          [58, 10, 62, 20],
          [59.5, 10.5],
        ],
  );
});

describe('an archive', () => {
  test('is only read, whatever its names', async () => {
    const input = file('a.r3d', zipArchive({ '../outside.txt': 'x', ...record3dFiles(shots) }));
    await expectShots(await inputsOf({ input }));
    expect(readdirSync(dirname(input))).toEqual(['a.r3d']);
    expect(readdirSync(dirname(dirname(input)))).not.toContain('outside.txt');
  });

  test.each([
    [zipArchive({ metadata: ' '.repeat(1e5) }, 2 ** 31), /unpacks to more than the limit/],
    [zipArchive({ metadata: ' '.repeat(1e7) }, 100), /damaged archive/],
    [zipArchive(record3dFiles(shots)).subarray(0, 2000), /damaged archive/],
    [zipArchive({ 'rgb.mp4': '' }), /Unpack it/],
  ])('%# is refused', async (content, message) => {
    expect(await refusal(inputsOf({ input: file('a.r3d', content) }))).toMatch(message);
  });
});

describe('--start and --end', () => {
  test('choose frames and poses, which keep their clock', async () => {
    const phone = await inputsOf({
      input: folder({ ...iosLoggerFolder(shots), 'Frames.m4v': bytes }),
      start: 0.6,
      end: 1.4,
    });
    await expectShots(phone, range(5, 3));
    expect(phone.odometry.poses[0].time).toBeCloseTo(START + 0.6);
    const trajectory = file('poses.txt', formatTum(shots.map((shot) => ({ ...shot, time: shot.frame / 5 }))));
    await expectShots(await inputsOf({ input: video, fps: 5, trajectory, fov: 60, start: 1 }), range(7, 5));
  });

  test('share no saved detections between two stretches, and must leave a frame', async () => {
    const [early, late] = await Promise.all([0.1, 0.2].map((start) => inputsOf({ input: video, start })));
    expect(late.frames).toMatchObject({
      times: range(6, 6).map((frame) => expect.closeTo(frame / 30)),
      numbers: range(6, 6),
    });
    expect((await imagesOf(late.frames, { indices: [1] })).map(numberOn)).toEqual([7]);
    expect(early.detector).not.toMatchObject({ key: (late.detector as { key: string }).key });
    expect(await refusal(inputsOf({ input: video, start: 5 }))).toMatch(/leave no frame.*lasts 0.367 s/);
    expect(await refusal(inputsOf({ input: video, start: 2, end: 1 }))).toMatch(/must come after/);
  });
});

describeWithData('the captures of scene 01', () => {
  test.each([
    'scene_01.bag',
    ...['colmap', 'colmap-binary', 'nerfstudio', 'stray-scanner', 'ios-logger', 'pose-per-frame'].map(
      (name) => `poses/${name}`,
    ),
  ])('%s holds its trajectory and calibration', async (name) => {
    const expected = await readTrajectory(sharedFile('data/rgbd-scenes-v2/trajectories/scene_01-orbslam3-a.txt'));
    const poses = await readTrajectory(sharedFile('cases', name));
    expect(poses).toHaveLength(expected.length);
    for (const [index, pose] of poses.entries()) {
      expectPose(pose.worldFromCamera, expected[index].worldFromCamera);
      expect(pose.time - poses[0].time).toBeCloseTo(expected[index].time, 5);
    }
    expect(await readCamera(sharedFile('cases', name))).toMatchObject({ fx: 525, cx: 319.5, cy: 239.5, width: 640 });
  });
});
