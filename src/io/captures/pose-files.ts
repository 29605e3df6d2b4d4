import { existsSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { InputError } from '../../support/errors.js';
import { readText } from '../../support/text.js';
import { pinhole } from '../camera/calibration.js';
import { parseCameraMatrix, parseMatrix } from '../camera/matrix.js';
import { listFolder } from '../frames/folder-layout.js';
import { openImages } from '../frames/image-folder.js';
import { sameSize } from '../image-size.js';
import { type InputPose, poseOfMatrix } from '../trajectory/input-pose.js';
import { type CaptureReader, type Entrance, once, standardPoses } from './capture.js';
import { inOrderOfNames } from './named-images.js';

const BESIDE_IMAGE = /\.pose\.txt$/i;
const NUMBERED = /\d(\.pose)?\.txt$/i;
const POSE_FOLDERS = ['pose', 'poses'];
/** Where ScanNet, 3DMatch and others keep the matrix of the colour camera. */
const CALIBRATIONS = [
  ...['intrinsic/intrinsic_color.txt', 'intrinsic_color.txt', 'intrinsics_color.txt', 'intrinsics/intrinsic_color.txt'],
  ...['camera-intrinsics.txt', '../camera-intrinsics.txt', 'intrinsics.txt', 'intrinsic.txt', 'cam_K.txt', 'K.txt'],
];
const MAX_MATRIX_BYTES = 2 ** 20;
/** 7-Scenes has no calibration of its colour frames. These are a Kinect's usual values. */
const KINECT = pinhole([525, 525, 319.5, 239.5], { width: 640, height: 480 });

interface Layout {
  readonly root: string;
  readonly folder: string;
  readonly names: readonly string[];
}

/** A file of one matrix has four lines, or none of more than 16 numbers: a trajectory for each sequence is no such file. */
async function holdsMatrices(folder: string, names: readonly string[]): Promise<boolean> {
  const text = names.length > 1 ? await readText(join(folder, names[0]), MAX_MATRIX_BYTES).catch(() => '') : '';
  return text !== '' && (text.match(/[\d.,]+(e[-+]?\d+)?|inf|nan/gi)?.length ?? 0) <= 24;
}

async function findLayout({ folder: root, file, names }: Entrance): Promise<Layout | undefined> {
  if (file) return undefined;
  const beside = names.filter((name) => BESIDE_IMAGE.test(name));
  if (beside.length > 1) return { root, folder: root, names: beside };
  const inner = POSE_FOLDERS.find((name) => names.includes(name));
  if (!inner && !POSE_FOLDERS.includes(basename(resolve(root)))) return undefined;
  const folder = inner ? join(root, inner) : root;
  const numbered = (await listFolder(folder).catch(() => [])).filter((name) => NUMBERED.test(name));
  return (await holdsMatrices(folder, numbered))
    ? { root: inner ? root : join(root, '..'), folder, names: numbered }
    : undefined;
}

/** A camera-to-world matrix in a file for each frame, as ScanNet and 7-Scenes have it. */
export const readPoseFiles: CaptureReader = async (entrance, options) => {
  const layout = await findLayout(entrance);
  if (!layout) return undefined;
  const { root, folder } = layout;
  const isSevenScenes = folder === root;
  const calibrationFile = CALIBRATIONS.map((name) => join(root, name)).find((path) => existsSync(path));
  const frames = once(() => openImages(root, true, options));
  return {
    format: 'folder of pose files',
    frames,
    async lens() {
      if (calibrationFile) {
        const calibration = parseCameraMatrix(await readText(calibrationFile, MAX_MATRIX_BYTES), calibrationFile);
        return { file: calibrationFile, views: [{ time: 0, calibration }] };
      }
      const size = isSevenScenes && (await frames().catch(() => undefined));
      if (!size || !KINECT.size || !sameSize(size, KINECT.size)) return undefined;
      options.warn?.(
        `${root} has no calibration, so a Kinect's focal length of ${KINECT.fx} px is assumed, as for 7-Scenes. If that is wrong, pass --camera.`,
      );
      return { file: root, views: [{ time: 0, calibration: KINECT }] };
    },
    async poses() {
      const written: InputPose[] = [];
      for (const { name, ...identity } of await inOrderOfNames(
        layout.names.map((name) => ({ name })),
        folder,
        options,
      )) {
        options.signal?.throwIfAborted();
        const file = join(folder, name);
        const text = await readText(file, MAX_MATRIX_BYTES);
        // Where tracking was lost, ScanNet's matrix is all -inf.
        if (/(?<![a-z])(inf|nan)(?![a-z])|#INF/i.test(text)) continue;
        const values = parseMatrix(text, file);
        if (values.length !== 12 && values.length !== 16) {
          throw new InputError(`holds ${values.length} numbers, not a 4×4 matrix. Correct or remove this file.`, {
            file,
          });
        }
        written.push({ ...identity, worldFromCamera: poseOfMatrix(values, { file }) });
      }
      // Poses that were made from depth images are in metres, and ScanNet turns its scans to have z up.
      const metres = existsSync(join(root, 'depth')) || entrance.names.some((name) => /\.depth\.png$/i.test(name));
      const isScanNet = metres && existsSync(join(root, 'intrinsic/extrinsic_color.txt'));
      const poses = standardPoses(written, {}, folder, options);
      return { file: folder, poses, customary: true, metres, ...(isScanNet && { up: [0, 0, 1] }) };
    },
  };
};
