import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { pinhole } from '../camera/calibration.js';
import { checkedPose } from '../trajectory/input-pose.js';
import { ARKIT_WORLD, type CaptureReader, once, standardPoses } from './capture.js';
import { frameLogOf, openLoggedVideo, readLog } from './phone-video.js';

const [POSES, FRAMES, VIDEO] = ['ARposes.txt', 'Frames.txt', 'Frames.m4v'];

/**
 * The folder of ios_logger. `ARposes.txt` has a time, a position and a quaternion with w first, in ARKit's axes.
 * `Frames.txt` has a time, a frame number and, where the camera gave them, fx, fy, cx and cy.
 */
export const readIosLogger: CaptureReader = async ({ folder, file, names }, options) => {
  const isOurs = file
    ? file.name === POSES || file.name === FRAMES
    : names.includes(FRAMES) && (names.includes(POSES) || names.includes(VIDEO));
  if (!isOurs) return undefined;
  const [posesFile, framesFile] = [join(folder, POSES), join(folder, FRAMES)];
  const frameRows = once(async () => (existsSync(framesFile) ? readLog(framesFile, 2, options) : undefined));
  const log = once(async () => {
    const rows = await frameRows();
    return rows && frameLogOf(rows);
  });
  return {
    format: 'ios_logger recording',
    frames: async () => openLoggedVideo(folder, [VIDEO, 'Frames'], await log(), options),
    async lens() {
      const views = ((await frameRows()) ?? [])
        .filter(({ values }) => values[2] > 0 && values[5] > 0)
        .map(({ values }) => ({ time: values[0], calibration: pinhole(values.slice(2)) }));
      return views.length > 0 ? { file: framesFile, log: await log(), views } : undefined;
    },
    async poses() {
      if (!existsSync(posesFile)) return undefined;
      const written = (await readLog(posesFile, 8, options)).map(({ place, values }) => ({
        time: values[0],
        worldFromCamera: checkedPose(values.slice(1), values.slice(4, 8), place),
      }));
      const poses = standardPoses(written, { quaternionOrder: 'wxyz', cameraAxes: 'arkit' }, posesFile, options);
      return { file: posesFile, log: await log(), poses, ...ARKIT_WORLD };
    },
  };
};
