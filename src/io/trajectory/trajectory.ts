import type { Pose3, TimedPose } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { distance } from '../../geometry/vector.js';
import { InputError, type Warn } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readText } from '../../support/text.js';
import type { TrajectoryOptions } from '../options.js';
import { mostlyNumbers, type Row, Table } from '../table.js';
import { guessUnit, PER_SECOND } from '../time/time-units.js';
import { readTimestamps } from '../time/timestamps.js';
import { findPoseColumns, type PoseColumns } from './columns.js';
import { fromConvention } from './pose-conventions.js';

/** A pose as read. Where the file has no times, `row` counts from 0 and `time` is made from it. */
export interface InputPose extends TimedPose {
  readonly row?: number;
}

type Options = TrajectoryOptions & { readonly warn?: Warn };

interface Records {
  readonly columns: PoseColumns;
  readonly poses: Pose3[];
  readonly times: number[];
}

/** The frame rate that gives RGB-D Scenes' `.pose` rows their times. */
const POSE_FILE_RATE = 30;

function rotationOf(values: number[], row: Row): so3.Quaternion {
  if (values.length === 9) {
    const rotation = so3.fromMatrix(values);
    if (so3.toMatrix(rotation).every((entry, index) => Math.abs(entry - values[index]) < 0.05)) return rotation;
    throw new InputError('the matrix is not a rotation and a translation. Expected its rows one after another.', row);
  }
  const [x, y, z, w] = values;
  const length = Math.hypot(x, y, z, w);
  if (Math.abs(length - 1) < 0.15) return so3.normalize([x, y, z, w]);
  const cure = 'Remove the row or, if the columns are not "time x y z qx qy qz qw", name them in a header row.';
  throw new InputError(`the quaternion has length ${length.toPrecision(3)}, not 1. ${cure}`, row);
}

function poseOf(table: Table, row: Row, columns: PoseColumns): Pose3 {
  const [x, y, z] = columns.position.map((column) => table.number(row, column));
  if (Math.hypot(x, y, z) > LIMITS.coordinate) {
    throw new InputError(`the position is past the limit of ${LIMITS.coordinate.toExponential()}.`, row);
  }
  const values = columns.rotation.map((column) => table.number(row, column));
  return { rotation: rotationOf(values, row), translation: [x, y, z] };
}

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
    poses.push(poseOf(table, row, columns));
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

/** ORB-SLAM3 repeats its last pose and time while tracking is lost. Many different poses at one time is a fault. */
function sortAndMerge(poses: InputPose[], file: string, warn?: Warn): InputPose[] {
  const kept: InputPose[] = [];
  let conflicts = 0;
  for (const pose of poses.toSorted((a, b) => a.time - b.time)) {
    const previous = kept.at(-1);
    if (previous?.time !== pose.time) {
      kept.push(pose);
      continue;
    }
    const [a, b] = [previous.worldFromCamera, pose.worldFromCamera];
    if (distance(a.translation, b.translation) > 0 || so3.angleBetween(a.rotation, b.rotation) > 1e-9) conflicts++;
  }
  if (conflicts > 2 && conflicts > poses.length / 4) {
    const cause = `${conflicts} of ${poses.length} rows repeat a time with another pose`;
    throw new InputError(`${cause}. Were the times rounded by a spreadsheet, or two runs joined?`, { file });
  }
  if (kept.length < poses.length) {
    const differing = conflicts > 0 ? ` (${conflicts} with another pose)` : '';
    warn?.(`${file}: ${poses.length - kept.length} rows repeat a time${differing}; the first of each is kept.`);
  }
  return kept;
}

/** Trackers start at the identity, which reads as a half-turn when w really comes first. */
function seemsWFirst({ columns, poses }: Records): boolean {
  const { rotation, translation } = poses[0];
  return !columns.orderKnown && Math.abs(rotation[0]) > 0.99999 && Math.hypot(...translation) < 1e-3;
}

/**
 * Reads TUM, EuRoC, KITTI or RGB-D Scenes poses: sorted, in seconds, camera-to-world, with OpenCV axes.
 * Frame numbers stay as they are, since only `matchPosesToFrames` can tell them from seconds.
 */
export async function readTrajectory(path: string, options: Options = {}): Promise<InputPose[]> {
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
