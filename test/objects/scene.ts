import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { ObjectSlam } from '../../src/objects/object-slam.js';
import type { Detection } from '../../src/scene/detection.js';
import { encodeMask } from '../../src/scene/mask.js';
import { Random } from '../../src/support/random.js';

export const camera = {
  width: 640,
  height: 480,
  fx: 500,
  fy: 500,
  cx: 319.5,
  cy: 239.5,
  model: 'pinhole',
  distortion: [],
} as const;

/** A detection whose mask fills its box, or the part of it where `inside` holds. */
export const filled = (label: string, box, score = 0.9, inside = (_x: number, _y: number) => true): Detection => ({
  label,
  score,
  box,
  mask: encodeMask(640, 480, box, inside),
});

export const BALLS = [
  { label: 'bowl', position: [-0.35, 0.05, 0.1], radius: 0.08 },
  { label: 'bowl', position: [0.3, 0.1, -0.2], radius: 0.08 },
  { label: 'cup', position: [0.05, -0.2, 0.35], radius: 0.05 },
  { label: 'bottle', position: [0.3, -0.1, 0.25], radius: 0.06 },
  { label: 'vase', position: [-0.15, 0.25, -0.35], radius: 0.06 },
] as const;

export function see(worldFromCamera: se3.Pose3, { label, position, radius }, random?: Random): Detection {
  const point = se3.apply(se3.inverse(worldFromCamera), position);
  const [u, v] = project(camera, point).map((pixel) => pixel + 0.5 + (random ? 0.5 * random.normal() : 0));
  const half = (camera.fx * radius) / point[2];
  return { label, score: 0.9, box: [u - half, v - half, u + half, v + half] };
}

/** A camera that circles the balls once at a distance of 2. `fault` is the error of each step of its odometry. */
export function orbit(count = 80, fault = (_keyframe: number) => se3.identity) {
  const random = new Random(1);
  const truth = Array.from({ length: count }, (_, keyframe) => {
    const rotation = so3.exp([0, (2 * Math.PI * keyframe) / 80, 0]);
    return { time: keyframe / 4, worldFromCamera: { rotation, translation: so3.apply(rotation, [0, 0, -2]) } };
  });
  let pose = truth[0].worldFromCamera;
  const keyframes = truth.map(({ time, worldFromCamera }, keyframe) => {
    if (keyframe > 0)
      pose = se3.compose(
        se3.compose(pose, se3.between(truth[keyframe - 1].worldFromCamera, worldFromCamera)),
        fault(keyframe),
      );
    return { time, worldFromCamera: pose, detections: BALLS.map((ball) => see(worldFromCamera, ball, random)) };
  });
  return { truth, keyframes };
}

export function mapAll(keyframes, options = {}, seed = 0) {
  const slam = new ObjectSlam(camera, options, seed);
  for (const keyframe of keyframes) slam.addKeyframe(keyframe);
  return { slam, ...slam.finish() };
}
