import { boxCorners, type OrientedBox } from '../../../src/geometry/box.js';
import { type Camera, project } from '../../../src/geometry/camera.js';
import * as se3 from '../../../src/geometry/se3.js';
import * as so3 from '../../../src/geometry/so3.js';
import { add, scale, subtract, type Vec3 } from '../../../src/geometry/vector.js';
import { parseSlamOptions } from '../../../src/objects/options.js';
import { convexHull } from '../../../src/objects/shapes/outlines/polygon.js';
import { shapeObjects } from '../../../src/objects/shapes/shape-objects.js';
import { uprightRotation } from '../../../src/objects/shapes/solid.js';
import { encodeMask } from '../../../src/scene/mask.js';

export const CAMERA: Camera = {
  width: 240,
  height: 180,
  fx: 200,
  fy: 200,
  cx: 119.5,
  cy: 89.5,
  model: 'pinhole',
  distortion: [],
};

export const thing = (label: string, centre: Vec3, size: Vec3, turn: Vec3 = [0, 0, 0]) => ({
  label,
  centre,
  size,
  rotation: so3.exp(turn),
});

/** A level camera, in a world with z up. */
export function lookAt(eye: Vec3, target: Vec3): se3.Pose3 {
  const [x, y, z] = subtract(target, eye);
  const pitch = so3.exp([Math.atan2(z, Math.hypot(x, y)) - Math.PI / 2, 0, 0]);
  return { rotation: so3.compose(uprightRotation([0, 0, 1], [x, y, 0]), pitch), translation: eye };
}

export const arc = (count: number, angle: number, radius: number, height: number, target: Vec3) =>
  Array.from({ length: count }, (_, index) => {
    const heading = angle * (index / (count - 1) - 0.5);
    return lookAt([radius * Math.sin(heading), -radius * Math.cos(heading), height], target);
  });

/** The exact mask of a box that is wholly in front of the camera, cut by the image. */
export function see(pose: se3.Pose3, box: OrientedBox & { label: string }, camera = CAMERA) {
  const corners = boxCorners(box).map((corner) => se3.apply(se3.inverse(pose), corner));
  const between = corners.flatMap((a) => corners.map((b) => scale(add(a, b), 0.5)));
  const hull = convexHull(between.map((point) => project(camera, point)));
  const edge = (axis: number, pick) =>
    Math.min(
      axis ? camera.height : camera.width,
      Math.max(0, Math.round(pick(...hull.map((corner) => corner[axis])) + 0.5)),
    );
  const region = [edge(0, Math.min), edge(1, Math.min), edge(0, Math.max), edge(1, Math.max)] as const;
  const inside = (x: number, y: number) =>
    hull.every(([ax, ay], index) => {
      const next = hull[(index + 1) % hull.length];
      return (next[0] - ax) * (y - ay) >= (next[1] - ay) * (x - ax);
    });
  return { label: box.label, score: 0.8, box: region, mask: encodeMask(camera.width, camera.height, region, inside) };
}

/** Shapes the objects on exact poses, as if GAPSLAM had found none. */
export function shape(poses: se3.Pose3[], detect, { points = [], camera = CAMERA, options = {} } = {}) {
  const keyframes = poses.map((pose, time) => ({ time, worldFromCamera: pose, detections: detect(pose, time) }));
  return shapeObjects(
    {
      poses: poses.map((pose) => ({ ...pose, scale: 1 })),
      objects: [],
      fates: keyframes.map(({ detections }) => detections.map(() => ({ fate: 'rejected', reason: 'untried' }))),
      history: [],
      graph: { variables: [], factors: [] },
      calibration: { sceneDepth: 1.5 },
      warnings: [],
      timingsMs: { preprocess: 0, associate: 0, reinitialize: 0, smooth: 0, sample: 0, refine: 0 },
    },
    { camera, keyframes, points, options: parseSlamOptions(options), seed: 0 },
  );
}
