import type { Pose3 } from './se3.js';
import * as so3 from './so3.js';
import { add, scale, type Vec3 } from './vector.js';

/** The map `p → scale · rotation · p + translation`. */
export interface Similarity extends Pose3 {
  readonly scale: number;
}

export const identity: Similarity = { rotation: so3.identity, translation: [0, 0, 0], scale: 1 };

export function apply(similarity: Similarity, point: Vec3): Vec3 {
  return add(scale(so3.apply(similarity.rotation, point), similarity.scale), similarity.translation);
}

/** Carries a pose into the other frame; the result is still rigid. */
export function applyToPose(similarity: Similarity, pose: Pose3): Pose3 {
  return {
    rotation: so3.normalize(so3.compose(similarity.rotation, pose.rotation)),
    translation: apply(similarity, pose.translation),
  };
}

export const compose = (a: Similarity, b: Similarity): Similarity => ({
  ...applyToPose(a, b),
  scale: a.scale * b.scale,
});

export function inverse(similarity: Similarity): Similarity {
  const rotation = so3.inverse(similarity.rotation);
  const translation = scale(so3.apply(rotation, similarity.translation), -1 / similarity.scale);
  return { rotation, translation, scale: 1 / similarity.scale };
}
