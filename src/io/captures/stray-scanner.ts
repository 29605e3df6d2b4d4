import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import { pinhole } from '../camera/calibration.js';
import { parseCameraMatrix } from '../camera/matrix.js';
import { checkedPose } from '../trajectory/input-pose.js';
import { ARKIT_WORLD, type CaptureReader, type Entrance, once, standardPoses } from './capture.js';
import { frameLogOf, type LogRow, openLoggedVideo, readLog } from './phone-video.js';

const [ODOMETRY, MATRIX] = ['odometry.csv', 'camera_matrix.csv'];
const TITLES = ['timestamp', 'frame', 'x', 'y', 'z', 'qx', 'qy', 'qz', 'qw', 'fx', 'fy', 'cx', 'cy'];
/** The first versions wrote no header, time or frame, at this rate. */
const FIRST_RATE = 60;

const hasHeader = (head: string): boolean =>
  TITLES.slice(0, 9).every((title) => head.toLowerCase().split(/\W+/).includes(title));

function findOdometry({ path, folder, file, names }: Entrance): string | undefined {
  if (!file)
    return names.includes(ODOMETRY) && [MATRIX, 'rgb.mp4'].some((name) => names.includes(name))
      ? join(folder, ODOMETRY)
      : undefined;
  return file.name === ODOMETRY &&
    (hasHeader(file.head) || (!/[a-z]{2}/i.test(file.head) && existsSync(join(folder, MATRIX))))
    ? path
    : undefined;
}

/** Stray Scanner's folder. Its poses have OpenCV's camera axes in ARKit's world. */
export const readStrayScanner: CaptureReader = async (entrance, options) => {
  const file = findOdometry(entrance);
  if (!file) return undefined;
  /** Time, frame, position, quaternion, and in newer files fx, fy, cx, cy. */
  const rows = once(async (): Promise<LogRow[]> => {
    const timed = hasHeader((await readText(file)).slice(0, 10_000));
    const read = await readLog(file, timed ? 9 : 7, options, TITLES);
    if (timed || read[0].values.length >= 9) return read;
    return read.map(({ place, values }, frame) => ({ place, values: [frame / FIRST_RATE, frame, ...values] }));
  });
  const log = once(async () => frameLogOf(await rows()));
  return {
    format: 'Stray Scanner recording',
    frames: async () => openLoggedVideo(entrance.folder, ['rgb.mp4', 'rgb'], await log(), options),
    async lens() {
      const views = (await rows())
        .filter(({ values }) => values[9] > 0 && values[12] > 0)
        .map(({ values }) => ({ time: values[0], calibration: pinhole(values.slice(9)) }));
      if (views.length > 0) return { file, log: await log(), views };
      const matrix = join(entrance.folder, MATRIX);
      if (!existsSync(matrix)) return undefined;
      const calibration = parseCameraMatrix(await readText(matrix, LIMITS.settingsBytes), matrix);
      return { file: matrix, views: [{ time: 0, calibration }] };
    },
    async poses() {
      // Without ARKit, the app writes `nan` for every pose.
      const written = (await rows())
        .filter(({ values }) => !Number.isNaN(values[2]))
        .map(({ place, values }) => ({
          time: values[0],
          worldFromCamera: checkedPose(values.slice(2), values.slice(5, 9), place),
        }));
      if (written.length === 0) return undefined;
      return { file, log: await log(), poses: standardPoses(written, {}, file, options), ...ARKIT_WORLD };
    },
  };
};
