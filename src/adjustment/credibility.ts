import type { Scene } from '../scene/scene.js';
import { sceneDepthOf } from '../scene/visibility.js';
import { rootMeanSquare } from '../support/statistics.js';
import { doubtPath } from './evidence/path-doubt.js';
import { type GivenPose, pairsWith } from './joining.js';
import { alignPaths, missesOf } from './path-alignment.js';
import { LIMITS } from './verdict.js';

/** Two paths that differ by less than this many scene depths are versions of one. */
const CONFLICT = 0.03;
/** A path that has gone astray can be off by this many times the points' own doubt of it. */
const HIDDEN = 10;

/**
 * Whether the points are in conflict with the given poses, and too much at odds with each other to be believed over
 * them. Pixels must not spoil a good trajectory.
 */
export function isLessCredible(scene: Scene, given: readonly GivenPose[]): boolean {
  const pairs = pairsWith(scene, given);
  const conflict = rootMeanSquare(missesOf(alignPaths(pairs), pairs)) / sceneDepthOf(scene.views);
  if (conflict < CONFLICT) return false;
  const { path } = doubtPath(scene, []);
  return path > LIMITS.path[1] || (path > LIMITS.path[0] && HIDDEN * path > conflict);
}
