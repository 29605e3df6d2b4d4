import type { Camera, Intrinsics } from '../../geometry/camera.js';
import type { Warn } from '../../support/errors.js';
import { quote } from '../../support/text.js';
import type { Size } from '../image-size.js';
import type { Calibration } from './calibration.js';
import { intrinsicsFromList } from './matrix.js';
import { Settings } from './settings.js';

type Model = Camera['model'];

const MATRIX_KEYS = ['camera_matrix', 'cameraMatrix', 'K', 'mtx', 'intrinsic_matrix', 'intrinsics', 'P0'];
const DISTORTION_KEYS = [
  ...['distortion_coefficients', 'distortion_coeffs', 'distortion', 'distortionCoefficients'],
  ...['dist_coeffs', 'dist_coeff', 'distCoeffs', 'dist', 'D'],
];
const TERMS: Readonly<Record<Model, readonly string[]>> = {
  pinhole: ['k1', 'k2', 'p1', 'p2', 'k3', 'k4', 'k5', 'k6'],
  fisheye: ['k1', 'k2', 'k3', 'k4'],
};

/** A key as ORB-SLAM3's new settings, its old ones and plain files spell it. */
const spellings = (key: string): string[] => [`Camera1.${key}`, `Camera.${key}`, key];

function statedModel(settings: Settings): Model | undefined {
  if (/^(1|true)$/i.test(settings.text('fisheye_model') ?? '')) return 'fisheye';
  const projection = settings.text('camera_model');
  if (projection && !/^(pinhole|opencv)$/i.test(projection)) return modelNamed(projection, settings);
  const name =
    settings.text('Camera.type', 'distortion_model') ?? settings.text('model')?.match(/^pinhole$|fisheye/i)?.[0];
  if (name) return modelNamed(name, settings);
  return settings.has('fisheye_model') ? 'pinhole' : undefined;
}

function modelNamed(name: string, settings: Settings): Model {
  const plain = name.toLowerCase().replace(/[^a-z]/g, '');
  if (/^(kannalabrandt|equidistant|equi|fisheye|opencvfisheye)$/.test(plain)) return 'fisheye';
  if (/^(pinhole|rectified|plumbbob|rationalpolynomial|radtan|radialtangential|opencv|none)$/.test(plain)) {
    return 'pinhole';
  }
  const known = 'pinhole (PinHole, plumb_bob, rational_polynomial) or fisheye (KannalaBrandt8, equidistant)';
  return settings.fail(`the lens model ${quote(name)} is not supported. Calibrate as ${known}.`);
}

function intrinsicsFromKeys(settings: Settings): Intrinsics {
  const prefix = spellings('').find((start) => settings.has(`${start}fx`)) ?? '';
  const [fx, fy, cx, cy] = ['fx', 'fy', 'cx', 'cy'].map(
    (key) => settings.number(prefix + key) ?? settings.fail(`${prefix}${key} is missing. Add it, in pixels.`),
  );
  return { fx, fy, cx, cy };
}

/** `Camera.newWidth` and `Camera.imageScale` are left alone: ORB-SLAM3 resizes for itself, after calibration. */
function sizeOf(settings: Settings): Size | undefined {
  const [width, height] = settings.numbers('img_dim', 'resolution', 'image_size', 'imageSize') ?? [
    settings.number(...spellings('width'), 'image_width', 'imageWidth', 'Camera.cols'),
    settings.number(...spellings('height'), 'image_height', 'imageHeight', 'Camera.rows'),
  ];
  if (width !== undefined && height !== undefined) return { width, height };
  return width === undefined && height === undefined ? undefined : settings.fail('give both a width and a height.');
}

/** OpenCV's pinhole calibration writes five terms and its fisheye one four, but people also cut five to four. */
function modelOfFourTerms(terms: readonly number[], { fx, cx }: Intrinsics, settings: Settings, warn: Warn): Model {
  const cure = 'add "distortion_model: plumb_bob" for k1, k2, p1, p2 or "distortion_model: equidistant" for a fisheye';
  const narrowWithSmallTangentials = fx > cx && Math.hypot(terms[2], terms[3]) < 0.01;
  if (!narrowWithSmallTangentials) settings.fail(`four distortion terms can mean either of two lens models: ${cure}.`);
  warn(`four distortion terms and no model are read as a pinhole lens. To be sure, ${cure}.`);
  return 'pinhole';
}

function lensOf(settings: Settings, intrinsics: Intrinsics, warn: Warn): Pick<Camera, 'model' | 'distortion'> {
  let model = statedModel(settings);
  const list = settings.numbers(...DISTORTION_KEYS);
  if (list?.length === 4 && list.some((term) => term !== 0))
    model ??= modelOfFourTerms(list, intrinsics, settings, warn);
  if (!list && settings.has(...spellings('k4')) && !settings.has(...spellings('p1'))) model ??= 'fisheye';
  model ??= 'pinhole';
  const terms = list ?? TERMS[model].map((key) => settings.number(...spellings(key)) ?? 0);
  const distortion = terms.slice(0, terms.findLastIndex((term) => term !== 0) + 1);
  if (distortion.length > TERMS[model].length) {
    settings.fail(`a ${model} lens has the distortion terms ${TERMS[model].join(', ')}, but the file gives more.`);
  }
  return { model, distortion };
}

/** Of a stereo rig, the first camera. */
export function parseYamlCamera(text: string, file: string, warn?: Warn): Calibration {
  const whole = Settings.parse(text, file);
  const settings = whole.section('cam0', 'camera') ?? whole;
  const named = settings.has(...spellings('fx')) ? settings : settings.section('intrinsics');
  const list = named ? undefined : settings.numbers(...MATRIX_KEYS);
  if (!named && !list) {
    const keys = 'Camera.fx or Camera1.fx (ORB-SLAM3), camera_matrix (OpenCV, ROS), or intrinsics: [fx, fy, cx, cy]';
    settings.fail(
      `no camera found. Expected ${keys}, a bare 3×3 matrix, or COLMAP's cameras.txt. Without a calibration, use --fov.`,
    );
  }
  // An unsupported model explains a list of another length, so it is reported first.
  statedModel(settings);
  const intrinsics = list ? intrinsicsFromList(list, file) : intrinsicsFromKeys(named ?? settings);
  const lens = lensOf(settings, intrinsics, (message) => warn?.(`${file}: ${message}`));
  return { ...intrinsics, ...lens, size: sizeOf(settings) };
}
