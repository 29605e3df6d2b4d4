import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { distance } from '../../src/geometry/vector.js';
import { formatTum, readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { collectWarnings, range, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

const { file } = scratchFiles();
const read = (text: string, options = {}, name = 'poses.txt') => readTrajectory(file(name, text), options);

const POSES: se3.TimedPose[] = range(5).map((at) => ({
  time: 0.25 + at / 8,
  worldFromCamera: { rotation: so3.exp([0.3 + 0.1 * at, -0.5, 0.2]), translation: [1.5 + at, -2.25, 0.125 * at] },
}));
const numbersOf = ({ time, worldFromCamera: pose }: se3.TimedPose) => [time, ...pose.translation, ...pose.rotation];
const ROWS = POSES.map(numbersOf);
const lines = (rows: (number | string)[][], separator = ' ') =>
  `${rows.map((row) => row.join(separator)).join('\n')}\n`;
const wFirst = ([t, x, y, z, qx, qy, qz, qw]: number[]) => [t, x, y, z, qw, qx, qy, qz];
const withTime = (convert: (time: number) => number | string) =>
  ROWS.map(([time, ...rest]) => [convert(time), ...rest]);
const matrixOf = ({ worldFromCamera: { rotation, translation } }: se3.TimedPose) =>
  range(3).flatMap((row) => [...so3.toMatrix(rotation).slice(3 * row, 3 * row + 3), translation[row]]);

function expectPoses(actual: se3.TimedPose[], times = POSES.map(({ time }) => time)) {
  expect(actual).toHaveLength(POSES.length);
  actual.forEach(({ time, worldFromCamera: { rotation, translation } }, at) => {
    expect(time).toBeCloseTo(times[at], 6);
    expect(distance(translation, POSES[at].worldFromCamera.translation)).toBeLessThan(1e-8);
    expect(so3.angleBetween(rotation, POSES[at].worldFromCamera.rotation)).toBeLessThan(1e-7);
    expect(Math.hypot(...rotation)).toBeCloseTo(1, 12);
  });
}

describe('the same poses, with no flag, from', () => {
  const commas = (text: string) => text.replaceAll('.', ',');
  const rosHeader = ['position.x', 'position.y', 'position.z', ...[...'xyzw'].map((axis) => `orientation.${axis}`)];
  test.each([
    ['our own output', formatTum(POSES)],
    ['comments and blank lines', `# run 3\n\n% more\n${lines(ROWS).replace('\n', ' # first\n\n// aside\n')}`],
    ['a title and a header', `Scene 01, run 2\n\ntimestamp tx ty tz qx qy qz qw\n${lines(ROWS)}`],
    ['a header that repeats', ROWS.map((row) => `time x y z qx qy qz qw\n${lines([row])}`).join('')],
    ['a header in another language', `Zeit;X;Y;Z;Q1;Q2;Q3;Q4\n${lines(ROWS, ';')}`],
    ['commas', lines(ROWS, ',')],
    ['commas and blanks', lines(ROWS, ', ')],
    [
      'tabs and padding',
      lines(
        ROWS.map((row) => ['', ...row, '']),
        '\t',
      ),
    ],
    ["a spreadsheet's semicolons and decimal commas", `sep=;\n${commas(lines(ROWS, ';'))};;;;;;;\n`],
    ['blanks and decimal commas', commas(lines(ROWS))],
    [
      'quoted decimal commas',
      commas(
        lines(
          ROWS.map((row) => row.map((value) => `"${value}"`)),
          ',',
        ),
      ),
    ],
    [
      'exponents and a typographic minus',
      lines(ROWS.map((row) => row.map((v) => v.toExponential(15).replace(/^-/, '−')))),
    ],
    ['rows in reverse', lines(ROWS.toReversed())],
    ['quaternions not quite unit', lines(ROWS.map((row) => row.map((value, at) => (at > 3 ? 1.03 * value : value))))],
    ['nanoseconds from zero', lines(withTime((time) => `${time * 1e9}.000000`))],
    ['microseconds', lines(withTime((time) => time * 1e6))],
    ['milliseconds, by the header', `time [ms] x y z qx qy qz qw\n${lines(withTime((time) => time * 1e3))}`],
    ['w first, by the header', `# timestamp x y z qw qx qy qz\n${lines(ROWS.map(wFirst))}`],
    [
      'the rotation first, by the header',
      `t,qx,qy,qz,qw,x,y,z\n${lines(
        ROWS.map((r) => [r[0], ...r.slice(4), ...r.slice(1, 4)]),
        ',',
      )}`,
    ],
    [
      "pandas' index",
      `,timestamp,tx,ty,tz,qx,qy,qz,qw\n${lines(
        ROWS.map((row, at) => [at, ...row]),
        ',',
      )}`,
    ],
    ['w first, by a quoted header', `"#t","x","y","z","qw","qx","qy","qz"\n${lines(ROWS.map(wFirst), ',')}`],
    ['w first, by a remark', `# time, position (x y z), quaternion (w x y z)\n${lines(ROWS.map(wFirst))}`],
    ['w last, by a remark', `# time, position (x y z), quaternion (xyzw) of T_w_c\n${lines(ROWS)}`],
    ["pandas' default titles", `0,1,2,3,4,5,6,7\n${lines(ROWS, ',')}`],
    [
      "EuRoC's 17 columns",
      lines(
        ROWS.map((row) => [row[0] * 1e9, ...wFirst(row).slice(1), ...range(9)]),
        ',',
      ),
    ],
    ['a time and a 3×4 matrix', lines(POSES.map((pose) => [pose.time, ...matrixOf(pose)]))],
    ['a time and a 4×4 matrix', lines(POSES.map((pose) => [pose.time, ...matrixOf(pose), 0, 0, 0, 1]))],
    [
      'rostopic echo -p',
      `%time,field.header.seq,field.header.stamp,field.header.frame_id,field.pose.${rosHeader.join(',field.pose.')}\n` +
        lines(
          ROWS.map(([time, ...rest], at) => [time * 1e9 + 4e7, at, time * 1e9, 'map', ...rest]),
          ',',
        ),
    ],
  ])('%s', async (_, text) => {
    const { warn, warnings } = collectWarnings();
    expectPoses(await read(text, { warn }));
    expect(warnings).toEqual([]);
  });
});

test.each([1, 1e3, 1e6, 1e9])('dates in units of 1/%d s', async (perSecond) => {
  const poses = await read(lines(withTime((time) => (1403636579 + time) * perSecond)));
  expectPoses(
    poses,
    POSES.map(({ time }) => 1403636579 + time),
  );
});

test('KITTI rows take their times from a file of the same length, or else count', async () => {
  const text = lines(POSES.map(matrixOf));
  const times = lines(POSES.map(({ time }) => [time.toExponential(6)]));
  expectPoses(await read(text, { trajectoryTimes: file('times.txt', times) }));
  expectPoses(await read(text), range(5));
  expect(await refusal(read(text, { trajectoryTimes: file('times.txt', '0.1\n0.2\n') }))).toMatch(/2 times.*5 poses/);
});

test('a .pose file has w first, the position last, and 30 rows a second', async () => {
  const text = lines(ROWS.map((row) => [row[7], ...row.slice(4, 7), ...row.slice(1, 4)]));
  expectPoses(await read(text, {}, '01.pose'), range(5, 0, 1 / 30));
});

describe('conventions', () => {
  const written = (change: (pose: se3.Pose3) => se3.Pose3) =>
    formatTum(POSES.map(({ time, worldFromCamera }) => ({ time, worldFromCamera: change(worldFromCamera) })));

  test('w first', async () => expectPoses(await read(lines(ROWS.map(wFirst)), { quaternionOrder: 'wxyz' })));

  test('world to camera', async () => expectPoses(await read(written(se3.inverse), { worldToCamera: true })));

  test('inverted rotations', async () => {
    const text = written((pose) => ({ ...pose, rotation: so3.inverse(pose.rotation) }));
    expectPoses(await read(text, { invertedRotations: true }));
  });

  test.each([
    ['opengl', [0, 0, -1], [0, -1, 0]],
    ['arkit', [0, 0, -1], [0, -1, 0]],
    ['ros', [1, 0, 0], [0, 0, -1]],
  ] as const)('an unturned %s camera looks along %j, with down along %j', async (cameraAxes, forward, down) => {
    const [{ worldFromCamera }] = await read('0 0 0 0 0 0 0 1', { cameraAxes });
    expect(distance(se3.apply(worldFromCamera, [0, 0, 1]), forward)).toBeLessThan(1e-12);
    expect(distance(se3.apply(worldFromCamera, [0, 1, 0]), down)).toBeLessThan(1e-12);
  });

  test('a first pose of "1 0 0 0" draws a warning', async () => {
    const { warn, warnings } = collectWarnings();
    await read('0 0 0 0 1 0 0 0', { warn });
    expect(warnings[0]).toContain('--quaternion-order wxyz');
  });
});

test('of repeated times the first is kept, with a warning', async () => {
  const { warn, warnings } = collectWarnings();
  expectPoses(await read(lines([...ROWS, ROWS[1], [ROWS[2][0], ...ROWS[0].slice(1)]]), { warn }));
  expect(warnings).toEqual([expect.stringMatching(/2 rows repeat a time \(1 with another pose\)/)]);
});

test.each([
  ['nothing', '# only a comment\n', /holds no poses/],
  ['a short row', `${lines(ROWS)}9 1 2`, /poses.txt:6: expected 8 columns.*found 3/],
  ['a word in the first row', `0 1 2 oops 0 0 0 1\n${lines(ROWS)}`, /:1: column 4 is "oops"/],
  ['NaN', `${lines(ROWS)}9 nan nan nan nan nan nan nan`, /:6: column 2 is "nan"/],
  ['NaN in the first row', `0 nan nan nan nan nan nan nan\n${lines(ROWS)}`, /:1: column 2 is "nan"/],
  ["a spreadsheet's error", `${lines(ROWS)}#VALUE! 1 2 3 0 0 0 1`, /:6: column 1/],
  ['an empty cell', '0,1,,3,0,0,0,1', /column 3 is ""/],
  ['a zero quaternion', '0 1 2 3 0 0 0 0', /length 0.00, not 1/],
  ['seven columns', '1 2 3 0 0 0 1', /found 7 columns/],
  ['a matrix that is no rotation', '1 0 0 0 1 0 0 0 1 5 6 7', /not a rotation/],
  ['a mirror', '-1 0 0 0 0 1 0 0 0 0 1 0', /not a rotation/],
  ['two decimal marks', '0.5;1,234;0;0;0;0;0;1', /"1,234" is ambiguous/],
  ['times that a spreadsheet rounded', lines(withTime(() => '1.40364E+18')), /rounded by a spreadsheet/],
  ['too many rows', '0\n'.repeat(2_000_001), /limit of 2000000 lines/],
  ['a vast position', '0 1e200 0 0 0 0 0 1', /past the limit/],
])('refuses %s', async (_, text, message) => {
  expect(await refusal(read(text))).toMatch(message);
});

test('the writer keeps the digits of a tiny path, and never writes NaN', async () => {
  const at = (x: number) => [{ time: 0, worldFromCamera: { ...se3.identity, translation: [x, -0, 0] as const } }];
  expect((await read(formatTum(at(1.2345678e-7))))[0].worldFromCamera.translation).toEqual([1.2345678e-7, 0, 0]);
  expect(() => formatTum(at(Number.NaN))).toThrow(/NaN/);
});

describeWithData('files as ORB-SLAM3 users saved them', () => {
  const path = (name: string) => sharedFile('data/orbslam3-formats', name);
  const EXPECTED: Record<string, [number, number, number, number]> = {
    'euroc-style/CameraTrajectory_ns_from_zero.txt': [220, 0.1037359, 22.80964, 3.712270737],
    'euroc-style/KeyFrameTrajectory_with_ns_stamps.txt': [27, 1743286190.967125, 1743286205.049806, 0.133025423],
    'euroc-style/MH01_GT.txt': [3638, 1403636580.863556, 1403636762.713555, 4.5716951912],
    'euroc-style/f_dataset-MH01_mono.txt': [3679, 1403636579.913555, 1403636763.813555, -0.028381918],
    'euroc-style/kf_dataset-MH01_mono.txt': [291, 1403636579.763556, 1403636763.463556, -0.028318468],
    'euroc-style/kf_dataset-MH01_monoi.txt': [370, 1403636581.363556, 1403636763.813555, -2.297474861],
    'euroc-style/kf_dataset-room1_512_mono.txt': [86, 1520530308.199448, 1520530448.403891, 0.334171057],
    'kitti-style/FrameTrajectory_KITTI_Format.txt': [801, 0, 800, 0.667203248],
    'kitti-style/KITTI_00_ORB.txt': [4541, 0, 4540, -6.250270367],
    'kitti-style/KITTI_00_gt.txt': [4541, 0, 4540, -5.583931],
    'tum-style/FrameTrajectory_TUM_Format.txt': [430, 35.466669, 1967.137, 0.667203248],
    'tum-style/KeyFrameTrajectory.txt': [1453, 0, 469.5451, -0.3285219],
    'tum-style/KeyFrameTrajectory_one_line.txt': [1, 1952.477, 1952.477, 0],
  };

  test.each(Object.entries(EXPECTED))('%s', async (name, [count, start, end, lastX]) => {
    const poses = await readTrajectory(path(name));
    expect(poses).toHaveLength(count);
    expect(poses[0].time).toBeCloseTo(start, 5);
    expect(poses[count - 1].time).toBeCloseTo(end, 5);
    expect(poses[count - 1].worldFromCamera.translation[0]).toBe(lastX);
  });

  test('the one file left is a list of times, and is refused as a trajectory', async () => {
    const times = 'kitti-style/KITTI_00_gt_times.txt';
    const all = ['euroc', 'kitti', 'tum'].flatMap((kind) =>
      readdirSync(path(`${kind}-style`)).map((name) => `${kind}-style/${name}`),
    );
    expect(all.filter((name) => !EXPECTED[name])).toEqual([times]);
    expect(await refusal(readTrajectory(path(times)))).toMatch(/found 1 column/);
    const poses = await readTrajectory(path('kitti-style/KITTI_00_gt.txt'), { trajectoryTimes: path(times) });
    expect(poses[4540].time).toBe(470.5816);
  });

  test('one run gives the same rotations in KITTI and in TUM form', async () => {
    const kitti = await readTrajectory(path('kitti-style/FrameTrajectory_KITTI_Format.txt'));
    const tum = await readTrajectory(path('tum-style/FrameTrajectory_TUM_Format.txt'));
    expect(
      so3.angleBetween(kitti[800].worldFromCamera.rotation, tum[tum.length - 1].worldFromCamera.rotation),
    ).toBeLessThan(1e-5);
  });

  test("the older keyframe file agrees with its run's frames once its rotations are inverted", async () => {
    const frames = await readTrajectory(path('euroc-style/f_dataset-MH01_mono.txt'));
    const rotationAt = new Map(frames.map(({ time, worldFromCamera }) => [time, worldFromCamera.rotation]));
    const keyframes = await readTrajectory(path('euroc-style/kf_dataset-MH01_mono.txt'), { invertedRotations: true });
    const angles = keyframes
      .slice(1)
      .map(({ time, worldFromCamera }) =>
        so3.angleBetween(worldFromCamera.rotation, rotationAt.get(time) ?? so3.identity),
      );
    expect(Math.max(...angles)).toBeLessThan(0.02);
  });

  test("EuRoC's header puts w first", async () => {
    const [{ worldFromCamera }] = await readTrajectory(path('euroc-style/MH01_GT.txt'));
    expect(worldFromCamera.rotation[3]).toBeCloseTo(0.4502123789, 4);
  });
});
