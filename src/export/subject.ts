import type { Camera } from '../geometry/camera.js';
import type { TimedPose } from '../geometry/se3.js';
import type { Vec3 } from '../geometry/vector.js';
import type { MapFile } from '../io/run/run-files.js';
import type { MapPoint } from '../scene/map-point.js';

/** What the writers draw on, all in the map's frame. */
export interface ExportSubject {
  readonly map: MapFile;
  readonly trajectory: readonly TimedPose[];
  readonly inputTrajectory?: readonly TimedPose[];
  /** Empty for a run that tracked none. */
  readonly points: readonly MapPoint[];
  readonly camera?: Camera;
  /** Known, or else guessed from the cameras: good enough to show the scene upright. */
  readonly up: Vec3;
}

/** Exports draw a Gaussian belief at this many standard deviations, as the report does. */
export const BELIEF_SIGMAS = 3;

export const positionsOf = (poses: readonly TimedPose[]): Vec3[] =>
  poses.map(({ worldFromCamera }) => worldFromCamera.translation);

/** Rounded to the microsecond of trajectory.txt: a double that holds a date has no finer digits. */
export const nanoseconds = (seconds: number): bigint => BigInt(Math.round(seconds * 1e6)) * 1000n;

export const formatRows = (rows: readonly (readonly (string | number | bigint)[])[], separator = ' '): string =>
  rows.map((row) => `${row.join(separator)}\n`).join('');
