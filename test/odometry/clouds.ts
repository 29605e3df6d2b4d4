import { type Camera, project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { distance, normalize, subtract, type Vec3 } from '../../src/geometry/vector.js';
import { link, ScenePoint, View } from '../../src/scene/elements.js';
import type { Lens } from '../../src/scene/lens.js';
import type { Random } from '../../src/support/random.js';
import { range } from '../support/input-files.js';
import { stroll } from './scenes.js';

export const cloud = (random: Random, depth = () => random.between(2, 4)) =>
  range(120).map((): Vec3 => [random.between(-1.2, 1.2), random.between(-0.8, 0.8), depth()]);

export function pointAt(position: Vec3, origin: Vec3) {
  const point = new ScenePoint();
  const nearness = 1 / distance(position, origin);
  const direction = normalize(subtract(position, origin));
  return Object.assign(point, { origin, direction, nearness, expectedNearness: nearness, priorDeviation: nearness });
}

/** Views along the stroll, at their true poses, that all see one cloud through `truth`. */
export function observeCloud(lens: Lens, truth: Camera, random: Random, count = 10) {
  const views = range(count).map((index) => new View(index, (4 * index) / count, stroll((4 * index) / count)));
  const points = cloud(random).map((position) => {
    const point = pointAt(position, views[0].centre);
    for (const view of views) {
      const [x, y] = project(truth, se3.apply(se3.inverse(view.worldFromCamera), position));
      const measurement = lens.measure([x + 0.1 * random.normal(), y + 0.1 * random.normal()], [0, 0], [0.04, 0, 0.04]);
      link({ view, point, measurement, patch: undefined, warp: undefined });
    }
    return point;
  });
  return { views, points };
}
