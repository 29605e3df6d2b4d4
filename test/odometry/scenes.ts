import { evaluateTrajectory } from '../../src/evaluation/trajectory-error.js';
import type { Camera } from '../../src/geometry/camera.js';
import type { Pose3, TimedPose } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import { trackerOptionsSchema } from '../../src/odometry/options.js';
import { Tracker } from '../../src/odometry/tracker.js';
import { Lens, type LensTrust } from '../../src/scene/lens.js';
import { mapPointsOf } from '../../src/scene/point-cloud.js';
import type { Scene } from '../../src/scene/scene.js';
import type { Image } from '../../src/support/image.js';
import { type Block, Room } from '../../tools/films/room.js';

export const camera: Camera = {
  width: 256,
  height: 192,
  fx: 210,
  fy: 210,
  cx: 127.5,
  cy: 95.5,
  model: 'pinhole',
  distortion: [],
};

const WALLS: Block = [
  [-3, -1.5, -3],
  [3, 1.2, 3],
];
const FURNITURE: Block[] = [
  [
    [-0.9, 0.3, 1.4],
    [-0.2, 1.2, 2],
  ],
  [
    [0.6, -0.3, 1.9],
    [1.3, 1.2, 2.4],
  ],
];

export const furnishedRoom = (lens = camera) => new Room(lens, WALLS, FURNITURE);
export const bareRoom = () => new Room(camera, WALLS, []);

/** Turned right by `yaw`, then down by `pitch`. */
export function poseAt(translation: Vec3, yaw = 0, pitch = 0): Pose3 {
  return { translation, rotation: so3.compose(so3.exp([0, yaw, 0]), so3.exp([-pitch, 0, 0])) };
}

export type Path = (time: number) => Pose3;

/** Sideways past the furniture, with the sway of a hand. */
export const stroll: Path = (time) =>
  poseAt(
    [0.4 * time - 0.8, 0.06 * Math.sin(2 * time), 0.1 * Math.sin(time)],
    0.25 - 0.12 * time,
    0.15 + 0.08 * Math.sin(3 * time),
  );

export const RATE = 15;

export function track(
  render: (time: number) => Image,
  seconds: number,
  {
    lens = camera,
    trust = 'calibrated' as LensTrust,
    options = {},
    seed = 0,
    mayFollow = false,
    known = undefined as Scene | undefined,
    isIgnored = undefined as ((x: number, y: number) => boolean) | undefined,
  } = {},
) {
  const tracker = new Tracker(new Lens(lens, trust), trackerOptionsSchema.parse(options), seed, known);
  for (let index = 0; index <= seconds * RATE; index++) {
    tracker.addFrame({
      image: render(index / RATE),
      index,
      time: index / RATE,
      keyframe: index % 3 === 0,
      mayFollow,
      isIgnored,
    });
  }
  const { scenes, counts } = tracker.finish();
  const segments = scenes.map((scene) => ({
    poses: scene.allViews().flatMap(({ frame, time, worldFromCamera }) => (frame % 3 ? [] : { time, worldFromCamera })),
    points: mapPointsOf(scene, []).map(({ position }) => position),
  }));
  return { scenes, segments, counts, camera: scenes[0]?.camera };
}

/** Metres, after a similarity alignment. */
export const pathError = ({ poses }: { poses: readonly TimedPose[] }, path: Path) =>
  evaluateTrajectory(
    poses,
    poses.map(({ time }) => ({ time, worldFromCamera: path(time) })),
  ).ape.rmse;

export const black: Image = { ...camera, channels: 1, data: new Uint8Array(camera.width * camera.height) };
