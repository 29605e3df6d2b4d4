import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { project } from '../../src/geometry/camera.js';
import { fitCameraToImage } from '../../src/io/camera/calibration.js';
import { cameraFromFov, readCamera } from '../../src/io/camera/camera.js';
import { packageFile } from '../../src/support/package-files.js';
import { collectWarnings, refusal, scratchFiles } from '../support/input-files.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

const { file } = scratchFiles();
const read = (text: string, warn?: (message: string) => void) => readCamera(file('camera.yaml', text), warn);

const IDEAL = {
  fx: 500.5,
  fy: 501,
  cx: 320.25,
  cy: 241,
  width: 640,
  height: 480,
  model: 'pinhole',
  distortion: [],
} as const;
const TERMS = [0.1, -0.2, 0.001, 0.002];
const PINHOLE = { ...IDEAL, distortion: TERMS };
const FISHEYE = { ...PINHOLE, model: 'fisheye' };
const K = '[ 500.5, 0., 320.25,\n       0., 501., 241., 0., 0., 1. ]';

const keys = (prefix: string, values: object) =>
  Object.entries(values)
    .map(([key, value]) => `${prefix}${key}: ${value}\n`)
    .join('');
const orb = (prefix: string, type: string, terms: object) =>
  `%YAML:1.0\nCamera.type: "${type}"\n${keys(prefix, { fx: 500.5, fy: 501, cx: 320.25, cy: 241, ...terms })}Camera.width: 640\nCamera.height: 480\n`;
const ORB = orb('Camera.', 'PinHole', { k1: 0.1, k2: -0.2, p1: 0.001, p2: 0.002 });
const matrix = (name: string, data: string, tag = '') => `${name}: ${tag}\n   rows: 3\n   cols: 3\n   data: ${data}\n`;
const SIZE = 'image_width: 640\nimage_height: 480\n';
const openCv = (terms: number[]) =>
  `%YAML:1.0\n---\n${SIZE}${matrix('camera_matrix', K, '!!opencv-matrix')}${matrix('distortion_coefficients', `[${terms}]`, '!!opencv-matrix')}`;
const ros = (model: string, terms: number[]) =>
  `${SIZE}${matrix('camera_matrix', K)}distortion_model: ${model}\n${matrix('distortion_coefficients', `[${terms}]`)}`;

test.each([
  ['old ORB-SLAM3 keys', ORB, PINHOLE],
  [
    'new ORB-SLAM3 keys',
    `${orb('Camera1.', 'PinHole', { k1: 0.1, k2: -0.2, p1: 0.001, p2: 0.002 })}Camera2.fx: 9\n`,
    PINHOLE,
  ],
  ['Kannala-Brandt', orb('Camera1.', 'KannalaBrandt8', { k1: 0.1, k2: -0.2, k3: 0.001, k4: 0.002 }), FISHEYE],
  ['a rectified pair', orb('Camera1.', 'Rectified', {}), IDEAL],
  [
    "OpenCV's dialect",
    `${ORB.replace('fx: ', 'fx:').replace('fy: ', 'fy:\t')}Viewer.PointSize:2\nViewer.PointSize:2\n`,
    PINHOLE,
  ],
  ['decimal commas', ORB.replace(/(?<=: -?\d+)\./g, ','), PINHOLE],
  ['an OpenCV calibration', openCv([...TERMS, 0]), PINHOLE],
  ['an OpenCV fisheye', `${openCv(TERMS)}fisheye_model: 1\n`, FISHEYE],
  ['ROS plumb_bob', ros('plumb_bob', [...TERMS, 0.3]), { ...IDEAL, distortion: [...TERMS, 0.3] }],
  [
    'ROS rational_polynomial',
    ros('rational_polynomial', [...TERMS, ...TERMS]),
    { ...IDEAL, distortion: [...TERMS, ...TERMS] },
  ],
  ['ROS equidistant', ros('equidistant', TERMS), FISHEYE],
  [
    'an echoed camera_info',
    `height: 480\nwidth: 640\ndistortion_model: "plumb_bob"\nD: [${TERMS}]\nK: ${K}\n---\nwidth: 1\n`,
    PINHOLE,
  ],
  [
    "Kalibr's chain",
    `cam0:\n${keys('  ', { camera_model: 'pinhole', intrinsics: '[500.5, 501, 320.25, 241]', distortion_model: 'equidistant', distortion_coeffs: `[${TERMS}]`, resolution: '[640, 480]' })}`,
    FISHEYE,
  ],
  ["the GAPSLAM authors' file", 'intrinsics: [500.5, 501, 320.25, 241]\nimg_dim: [640, 480]\n', IDEAL],
  ['our own JSON', JSON.stringify(FISHEYE), FISHEYE],
  [
    "Open3D's matrix by columns",
    '{"width":640,"height":480,"intrinsic_matrix":[500.5,0,0,0,501,0,320.25,241,1]}',
    IDEAL,
  ],
  [
    'COLMAP, with its half pixel',
    `# Number of cameras: 1\n1 OPENCV 640 480 500.5 501 320.75 241.5 ${TERMS.join(' ')}\n`,
    PINHOLE,
  ],
  ["COLMAP's fisheye", `7 OPENCV_FISHEYE 640 480 500.5 501 320.75 241.5 ${TERMS.join(' ')}\n`, FISHEYE],
  ["COLMAP's default", '1 SIMPLE_RADIAL 640 480 501 320.75 241.5 0.1\n', { ...IDEAL, fx: 501, distortion: [0.1] }],
])('reads %s', async (_, text, camera) => {
  const { warn, warnings } = collectWarnings();
  expect(await read(text, warn)).toEqual(camera);
  expect(warnings).toEqual([]);
});

test.each([
  ['another file', 'Viewer.PointSize: 2\n', /no camera found.*--fov/],
  ['a missing key', ORB.replace(/Camera.cy.*\n/, ''), /Camera.cy is missing/],
  ['a word for a number', ORB.replace('500.5', 'five'), /Camera.fx holds "five"/],
  ['a key with two values', `${ORB}Camera.fx: 400\n`, /Camera.fx.*twice/],
  ['broken YAML', `${ORB}a: [1,\nb: }\n`, /camera.yaml:\d+: not valid YAML/],
  ['an unknown lens', ros('omni', TERMS), /"omni" is not supported/],
  ['thin-prism terms', openCv([...TERMS, ...TERMS, ...TERMS]), /the file gives more/],
  ['four terms of a wide lens with no model', openCv([0.1, -0.2, 0.05, 0.02]), /either of two lens models/],
  ['normalised intrinsics', 'intrinsics: [0.8, 1.1, 0.5, 0.5]\nimg_dim: [640, 480]', /must be in pixels/],
  ['a height before the width', 'intrinsics: [1500, 1500, 960, 540]\nimg_dim: [1080, 1920]', /width must come before/],
  ['a vast image', ORB.replace('640', '64000'), /past the limit/],
  [
    'two different COLMAP cameras',
    '1 PINHOLE 640 480 500 500 320 240\n2 PINHOLE 640 480 900 900 320 240',
    /2 different/,
  ],
  ['a short COLMAP row', '1 OPENCV 640 480 500 500 320 240', /OPENCV has 8 parameters/],
])('refuses %s', async (_, text, message) => {
  expect(await refusal(read(text))).toMatch(message);
});

describe('fitting the frames', () => {
  test('a resized video gets scaled intrinsics and a notice', () => {
    const { warn, warnings } = collectWarnings();
    const half = fitCameraToImage(PINHOLE, 320, 240, 'camera.yaml', warn);
    expect(half).toEqual({ ...PINHOLE, width: 320, height: 240, fx: 250.25, fy: 250.5, cx: 159.875, cy: 120.25 });
    expect(warnings).toEqual([expect.stringMatching(/640×480.*320×240.*scaled/)]);
    expect(fitCameraToImage(cameraFromFov(60, 1920, 1080), 854, 480, 'camera.yaml').width).toBe(854);
  });

  test('another shape is refused', async () => {
    expect(await refusal(() => fitCameraToImage(IDEAL, 640, 360, 'camera.yaml'))).toMatch(/a different shape/);
    expect(await refusal(() => fitCameraToImage(IDEAL, 480, 640, 'camera.yaml'))).toMatch(/turned by a quarter/);
  });

  test("ORB-SLAM2's settings have no size, and take that of the frames unscaled", async () => {
    const { warn, warnings } = collectWarnings();
    const camera = await read(ORB.replace(/Camera.(width|height).*\n/g, ''), warn);
    expect(camera).toMatchObject(PINHOLE);
    expect(warnings[0]).toMatch(/no image size/);
    expect(fitCameraToImage(camera, 656, 492, 'camera.yaml')).toEqual({ ...PINHOLE, width: 656, height: 492 });
  });
});

test("reads KITTI's calib.txt", async () => {
  const camera = await read('P0: 7.18856e+02 0 6.071928e+02 0 0 7.18856e+02 1.852157e+02 0 0 0 1 0\nTr: 1 0 0\n');
  expect(camera).toMatchObject({ fx: 718.856, cx: 607.1928, cy: 185.2157, width: 1241, height: 376 });
});

test('--fov spans the image from edge to edge', async () => {
  const edge = project(cameraFromFov(90, 640, 480), [1, 0, 1]);
  expect(edge).toEqual([expect.closeTo(639.5), 239.5]);
  expect(await refusal(() => cameraFromFov(1.2, 640, 480))).toMatch(/in degrees/);
});

test.each(readdirSync(packageFile('configs/cameras')))('configs/cameras/%s reads with no warning', async (name) => {
  const { warn, warnings } = collectWarnings();
  const { cx, width } = await readCamera(packageFile(`configs/cameras/${name}`), warn);
  expect(cx / width).toBeCloseTo(0.5, 1);
  expect(warnings).toEqual([]);
});

describeWithData("ORB-SLAM3's own settings", () => {
  const path = (name: string) => sharedFile('data/orbslam3-formats', name);

  test.each([
    [
      'EuRoC',
      {
        fx: 458.654,
        cy: 248.375,
        width: 752,
        height: 480,
        distortion: [-0.28340811, 0.07395907, 0.00019359, 1.76187114e-5],
      },
    ],
    ['KITTI00-02', { fx: 718.856, cy: 185.2157, width: 1241, height: 376, distortion: [] }],
    [
      'TUM-VI',
      {
        fx: 190.978477,
        width: 512,
        model: 'fisheye',
        distortion: [0.003482389402, 0.000715034845, -0.002053236141, 0.000202936736],
      },
    ],
    [
      'TUM1',
      {
        fy: 516.469215,
        cx: 318.64304,
        model: 'pinhole',
        distortion: [0.262383, -0.953104, -0.005358, 0.002628, 1.163314],
      },
    ],
  ])('%s, old and new', async (name, expected) => {
    const camera = await readCamera(path(`settings-new/${name}.yaml`));
    expect(camera).toMatchObject(expected);
    expect(await readCamera(path(`settings-old/${name}.yaml`))).toEqual(camera);
  });

  test('inertial settings hold the same camera', async () => {
    expect(await readCamera(path('settings-new/EuRoC_mono_inertial.yaml'))).toEqual(
      await readCamera(path('settings-new/EuRoC.yaml')),
    );
  });
});

test.each([
  ['KITTI04-12.yaml', 1226, 370],
  ['KITTI03.yaml', 1242, 375],
])("ORB-SLAM3's %s states a size a few pixels off, which is no resizing", (name, width, height) => {
  const stated = {
    fx: 707,
    fy: 707,
    cx: 601.9,
    cy: 183.1,
    width: 1241,
    height: 376,
    model: 'pinhole',
    distortion: [],
  } as const;
  expect(fitCameraToImage(stated, width, height, name)).toEqual({ ...stated, width, height });
});

test.each([
  '525 0 319.5\n0 526 239.5\n0 0 1',
  '# K: the colour camera\n5.25e+02, 0, 319.5, 0\n0, 526, 239.5, 0\n0, 0, 1, 0\n0, 0, 0, 1\n',
  '[[525.  0.  319.5]\n [0. 526. 239.5]\n [0. 0. 1.]]',
  '[[525,0,0],[0,526,0],[319.5,239.5,1]]',
  'Camera matrix\n525;0;319,5\n0;526;239,5\n0;0;1\n',
])('the bare matrix %j is a calibration', async (text) => {
  expect(await readCamera(file('K.txt', text))).toMatchObject({ fx: 525, fy: 526, cx: 319.5, cy: 239.5, width: 640 });
});
