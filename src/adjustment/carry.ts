import type { Pose3 } from '../geometry/se3.js';
import * as sim3 from '../geometry/sim3.js';
import type { View } from '../scene/elements.js';
import { type Scene, transformViews } from '../scene/scene.js';
import { bendPath, localScales } from './path-alignment.js';

/** Bends the scene so that `views` come to `poses`. The other views and the points go along. */
export function carryScene(scene: Scene, views: readonly View[], poses: readonly Pose3[]): void {
  const all = scene.allViews();
  const rowOf = new Map(all.map((view, row) => [view, row]));
  const bent = bendPath(all, new Map(views.map((view, index) => [rowOf.get(view) as number, poses[index]])));
  const pairs = scene.views.map((view) => ({
    source: view.worldFromCamera,
    target: bent[rowOf.get(view) as number].worldFromCamera,
  }));
  const changes = localScales(pairs).map((scale, index): [View, sim3.Similarity] => {
    const { source, target } = pairs[index];
    return [scene.views[index], sim3.compose({ ...target, scale }, sim3.inverse({ ...source, scale: 1 }))];
  });
  transformViews(new Map(changes));
  scene.allViews();
}
