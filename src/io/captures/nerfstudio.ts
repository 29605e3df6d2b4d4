import { join } from 'node:path';
import * as z from 'zod';
import { InputError } from '../../support/errors.js';
import { quote, readJson } from '../../support/text.js';
import type { Calibration } from '../camera/calibration.js';
import type { FrameSource } from '../frames/frame-source.js';
import type { Size } from '../image-size.js';
import { poseOfMatrix } from '../trajectory/input-pose.js';
import { type CaptureReader, type Entrance, once, standardPoses } from './capture.js';
import { inOrderOfNames, openNamedImages } from './named-images.js';

const NUMBER_KEYS = [
  'w',
  'h',
  'fl_x',
  'fl_y',
  'camera_angle_x',
  'camera_angle_y',
  'cx',
  'cy',
  'k1',
  'k2',
  'k3',
  'k4',
  'p1',
  'p2',
] as const;

/** Each key may stand at the top of the file, or in a frame. */
const lensSchema = z
  .object({
    ...(Object.fromEntries(NUMBER_KEYS.map((key) => [key, z.number()])) as Record<
      (typeof NUMBER_KEYS)[number],
      z.ZodNumber
    >),
    camera_model: z.string(),
    is_fisheye: z.boolean(),
  })
  .partial();

const transformsSchema = lensSchema.extend({
  frames: z.array(
    lensSchema.extend({
      file_path: z.string(),
      transform_matrix: z.array(z.array(z.number()).length(4)).min(3).max(4),
    }),
  ),
});

type Lens = z.infer<typeof lensSchema>;

function findTransforms({ path, folder, file, names }: Entrance): string | undefined {
  if (file) {
    const isOne = /^transforms.*\.json$/i.test(file.name) || file.head.includes('"transform_matrix"');
    return isOne && /\.json$/i.test(file.name) ? path : undefined;
  }
  const name = ['transforms.json', 'transforms_train.json'].find((each) => names.includes(each));
  return name && join(folder, name);
}

function calibrationOf(lens: Lens, { width, height }: Size, file: string): Calibration | undefined {
  const { k1 = 0, k2 = 0, k3 = 0, k4 = 0, p1 = 0, p2 = 0, camera_model: name = 'OPENCV' } = lens;
  if (!/^(OPENCV|OPENCV_FISHEYE|(SIMPLE_)?(PINHOLE|RADIAL))$/.test(name)) {
    throw new InputError(`the camera_model ${quote(name)} is not supported. Use OPENCV or OPENCV_FISHEYE.`, { file });
  }
  const fromAngle = (side: number, radians?: number): number | undefined => radians && side / 2 / Math.tan(radians / 2);
  const [x, y] = [
    lens.fl_x ?? fromAngle(width, lens.camera_angle_x),
    lens.fl_y ?? fromAngle(height, lens.camera_angle_y),
  ];
  const fx = x ?? y;
  if (fx === undefined) return undefined;
  const fisheye = lens.is_fisheye || name === 'OPENCV_FISHEYE';
  const terms = fisheye ? [k1, k2, k3, k4] : [k1, k2, p1, p2, k3];
  return {
    fx,
    fy: y ?? fx,
    // As in COLMAP, the centre of the top-left pixel is at (0.5, 0.5).
    cx: (lens.cx ?? width / 2) - 0.5,
    cy: (lens.cy ?? height / 2) - 0.5,
    model: fisheye ? 'fisheye' : 'pinhole',
    distortion: terms.slice(0, terms.findLastIndex((term) => term !== 0) + 1),
    size: { width, height },
  };
}

/** The `transforms.json` of nerfstudio and instant-ngp: camera-to-world matrices with OpenGL's axes. */
export const readNerfstudio: CaptureReader = async (entrance, options) => {
  const file = findTransforms(entrance);
  if (!file) return undefined;
  const entries = once(async () => {
    const { frames, ...shared } = await readJson(file, transformsSchema);
    const named = frames.map(({ file_path: name, transform_matrix: matrix, ...own }) => ({
      name,
      matrix,
      lens: { ...shared, ...own },
    }));
    return inOrderOfNames(named, file, options);
  });
  const frames = once(async (): Promise<FrameSource> => {
    const all = await entries();
    const mixedSizes =
      options.mixedSizes || all.some(({ lens }) => lens.w !== all[0].lens.w || lens.h !== all[0].lens.h);
    return openNamedImages(
      entrance.path,
      [entrance.folder],
      all.map(({ name }) => name),
      { ...options, mixedSizes },
    );
  });
  return {
    format: 'NeRF data set',
    frames,
    async lens() {
      const views = [];
      for (const { lens, matrix: _, ...identity } of await entries()) {
        // The first NeRF data sets give only an angle, and leave the size to the images.
        const size = lens.w && lens.h ? { width: lens.w, height: lens.h } : await frames();
        const calibration = calibrationOf(lens, size, file);
        if (calibration) views.push({ ...identity, calibration });
      }
      return views.length > 0 ? { file, views } : undefined;
    },
    async poses() {
      const written = (await entries()).map(({ matrix, lens: _, ...identity }) => ({
        ...identity,
        worldFromCamera: poseOfMatrix(matrix.flat(), { file: `${file} at ${quote(identity.name)}` }),
      }));
      return { file, poses: standardPoses(written, { cameraAxes: 'opengl' }, file, options) };
    },
  };
};
