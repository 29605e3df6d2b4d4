import type { Pose3, TimedPose } from '../../geometry/se3.js';
import { InputError, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import { findCapture, requirePoses } from '../captures/captures.js';
import type { TrajectoryOptions } from '../options.js';
import { mostlyNumbers, type Row, Table } from '../table.js';
import { guessUnit, PER_SECOND } from '../time/time-units.js';
import { readTimestamps } from '../time/timestamps.js';
import { findPoseColumns, type PoseColumns } from './columns.js';
import { checkedPose, type InputPose, sortAndMerge } from './input-pose.js';
import { fromConvention } from './pose-conventions.js';

export type { InputPose };

type Options = TrajectoryOptions & { readonly warn?: Warn };

interface Records {
  readonly columns: PoseColumns;
  readonly poses: Pose3[];
  readonly times: number[];
}

/** The frame rate that gives RGB-D Scenes' `.pose` rows their times. */
const POSE_FILE_RATE = 30;

/** A stated order holds for the four columns as they stand, even against a header. */
function withOrder(columns: PoseColumns, options: Options): PoseColumns {
  if (!options.quaternionOrder || columns.rotation.length !== 4) return columns;
  const [a, b, c, d] = columns.rotation.toSorted((left, right) => left - right);
  return { ...columns, rotation: options.quaternionOrder === 'wxyz' ? [b, c, d, a] : [a, b, c, d], orderKnown: true };
}

function parseRecords(text: string, file: string, options: Options): Records {
  const table = new Table(text, file, LIMITS.poses);
  // pandas titles unnamed columns 0, 1, 2 and so on.
  const isData = (cells: readonly string[]): boolean =>
    mostlyNumbers(cells) && !cells.every((cell, index) => cell === String(index));
  let records: (Records & { first: Row }) | undefined;
  for (const row of table.rows(isData)) {
    records ??= { columns: withOrder(findPoseColumns(table, row), options), poses: [], times: [], first: row };
    const { columns, poses, times, first } = records;
    if (row.cells.length !== first.cells.length) {
      const cause = `expected ${first.cells.length} columns, as in line ${first.line}, but found ${row.cells.length}`;
      throw new InputError(`${cause}. Correct or remove this row.`, row);
    }
    if (columns.time !== undefined) times.push(table.number(row, columns.time));
    const numbers = (indices: readonly number[]): number[] => indices.map((column) => table.number(row, column));
    poses.push(checkedPose(numbers(columns.position), numbers(columns.rotation), row));
  }
  if (!records) throw new InputError('holds no poses. Expected rows of "time x y z qx qy qz qw".', { file });
  return records;
}

/** Undefined where the poses have no times. */
async function secondsOf(records: Records, file: string, options: Options): Promise<readonly number[] | undefined> {
  const unit = options.timeUnit === 'frames' ? 's' : options.timeUnit;
  if (options.trajectoryTimes !== undefined) {
    const { times } = await readTimestamps(options.trajectoryTimes, unit);
    if (times.length === records.poses.length) return times;
    const cause = `has ${times.length} times, but ${file} has ${records.poses.length} poses`;
    throw new InputError(`${cause}. --trajectory-times needs one time per pose.`, { file: options.trajectoryTimes });
  }
  if (records.columns.time === undefined) return undefined;
  const perSecond = PER_SECOND[unit ?? records.columns.unit ?? guessUnit(records.times)];
  return records.times.map((time) => time / perSecond);
}

/** Trackers start at the identity, which reads as a half-turn when w really comes first. */
function seemsWFirst({ columns, poses }: Records): boolean {
  const { rotation, translation } = poses[0];
  return !columns.orderKnown && Math.abs(rotation[0]) > 0.99999 && Math.hypot(...translation) < 1e-3;
}

/**
 * Reads TUM, EuRoC, KITTI or RGB-D Scenes poses.
 * Frame numbers stay as they are, since only `matchPosesToFrames` can tell them from seconds.
 */
export async function readPoseTable(path: string, options: Options = {}): Promise<InputPose[]> {
  const records = parseRecords(await readText(path), path, options);
  if (seemsWFirst(records) && !options.cameraAxes) {
    options.warn?.(`${path}: the first quaternion is "1 0 0 0". If w comes first, pass --quaternion-order wxyz.`);
  }
  const times = await secondsOf(records, path, options);
  const rowsPerSecond = /\.pose$/i.test(path) && options.timeUnit !== 'frames' ? POSE_FILE_RATE : 1;
  const convention = { ...options, quaternionOrder: undefined };
  const poses = records.poses.map((written, row): InputPose => {
    const worldFromCamera = fromConvention(written, convention);
    return times ? { time: times[row], worldFromCamera } : { time: row / rowsPerSecond, worldFromCamera, row };
  });
  return sortAndMerge(poses, path, options.warn);
}

/** Reads a table of poses or the poses of a capture: sorted, in seconds, camera-to-world, with OpenCV axes. */
export async function readTrajectory(path: string, options: Options = {}): Promise<InputPose[]> {
  const capture = await findCapture(path, options);
  return capture ? (await requirePoses(capture, path)).poses : readPoseTable(path, options);
}

/** Nine decimals, and more where the path is so small that they would lose digits. */
function positionDecimals(poses: readonly TimedPose[]): number {
  const size = poses.reduce((most, pose) => Math.max(most, Math.hypot(...pose.worldFromCamera.translation)), 0);
  return size > 0 && size < 0.1 ? Math.min(30, 8 - Math.floor(Math.log10(size))) : 9;
}

/** One line of `time x y z qx qy qz qw` per pose. Throws rather than write a number that is not finite. */
export function formatTum(poses: readonly TimedPose[]): string {
  const decimals = positionDecimals(poses);
  const fixed = (value: number, digits: number): string => {
    if (!Number.isFinite(value)) throw new Error(`A pose holds ${value}, so the trajectory was not written.`);
    return value.toFixed(digits).replace(/^-(?=[0.]+$)/, '');
  };
  return poses
    .map(({ time, worldFromCamera: { translation, rotation } }) => {
      const cells = [...translation.map((value) => fixed(value, decimals)), ...rotation.map((q) => fixed(q, 9))];
      return `${fixed(time, 6)} ${cells.join(' ')}\n`;
    })
    .join('');
}
