import type { Camera } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import { SCENES_CAMERA } from '../../src/io/truth/rgbd-scenes.js';
import type { Keyframe } from '../../src/scene/detection.js';
import { Random } from '../../src/support/random.js';
import { type DetectorOptions, SimulatedDetector } from './detector.js';
import { FloorPlan, loopTour, openRingTour } from './floor-plan.js';
import { carried, furnish, type SimulatedObject } from './furniture.js';
import { driftingOdometry, type OdometryFault } from './odometry.js';
import { film, routeThrough } from './walk.js';

export interface OfficeOptions extends DetectorOptions {
  readonly seed: number;
  /** How many wings of 415 keyframes and 100 objects, each with a loop of its own. */
  readonly size: number;
  /** Rooms that all hold the same layout of chairs, and a walk that ends next door to its start with no revisit. */
  readonly identicalChairs: boolean;
  /** Multiplies every error of the odometry: 0 gives the true path, in another unit and frame. */
  readonly drift: number;
  readonly faults: readonly OdometryFault[];
  /** How many objects of the first rooms are carried elsewhere while the camera is away. */
  readonly movedObjects: number;
}

const DEFAULTS: OfficeOptions = {
  seed: 0,
  size: 1,
  identicalChairs: false,
  drift: 1,
  faults: [],
  movedObjects: 0,
  masks: false,
  missRate: 0.1,
  falseRate: 0.15,
  wrongLabelRate: 0.04,
  viewpointBias: 0.08,
  jitter: 1,
};

export interface Simulation {
  readonly camera: Camera;
  /** All that an estimator may see, besides the camera. */
  readonly keyframes: Keyframe[];
  /** In metres, with z up; so are `objects`. */
  readonly truth: TimedPose[];
  readonly objects: SimulatedObject[];
  /** For each keyframe and detection, the index of the object seen; undefined for a false detection. */
  readonly sources: (number | undefined)[][];
}

/** The same 640×480 pinhole as in the real indoor data. */
export const CAMERA: Camera = SCENES_CAMERA;
const KEYFRAMES_PER_WING = 415;
const OBJECTS_PER_WING = 100;
const SECONDS_PER_KEYFRAME = 0.3;

/**
 * A walk through an office like the paper's: out through three rooms, round a ring of others, and back through
 * the first three facing the other way. Building, walk, odometry and detector draw from separate random streams,
 * so that an option of one leaves the others as they were.
 *
 * @example
 * const { camera, keyframes, truth } = simulateOffice({ seed: 3, faults: [{ keyframe: 200, scale: 1.5 }] });
 */
export function simulateOffice(given: Partial<OfficeOptions> = {}): Simulation {
  const options = { ...DEFAULTS, ...given };
  const { seed, size, identicalChairs } = options;
  const [walking, furnishing, moving, tracking, detecting] = [1, 2, 3, 4, 5].map(
    (stream) => new Random(seed, 100 + stream),
  );
  const plan = new FloorPlan(identicalChairs ? openRingTour(size) : loopTour(size));
  const route = routeThrough(plan, KEYFRAMES_PER_WING * size, walking);
  const objects = furnish(plan.rooms, route, { count: OBJECTS_PER_WING * size, identicalChairs }, furnishing);
  const poses = film(
    plan,
    route,
    objects.map(({ position }) => position),
    walking,
  );
  for (let count = 0; count < options.movedObjects; count++) {
    // The first quarter of a wing's objects stand in the rooms that are walked twice.
    const index = Math.floor(((count + 0.5) / options.movedObjects) * (OBJECTS_PER_WING / 4));
    objects[index] = carried(objects[index], Math.floor(KEYFRAMES_PER_WING / 2), { objects, route }, moving);
  }
  const detector = new SimulatedDetector(CAMERA, plan, objects, options, detecting);
  const sightings = poses.map((pose, keyframe) => detector.detect(pose, keyframe));
  return {
    camera: CAMERA,
    keyframes: driftingOdometry(poses, options, tracking).map((worldFromCamera, keyframe) => ({
      time: keyframe * SECONDS_PER_KEYFRAME,
      worldFromCamera,
      detections: sightings[keyframe].map(({ detection }) => detection),
    })),
    truth: poses.map((worldFromCamera, keyframe) => ({ time: keyframe * SECONDS_PER_KEYFRAME, worldFromCamera })),
    objects,
    sources: sightings.map((seen) => seen.map(({ source }) => source)),
  };
}
