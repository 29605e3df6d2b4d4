import * as sim3 from '../../geometry/sim3.js';
import { POINT_STATE, ScenePoint, View } from '../../scene/elements.js';
import { Scene } from '../../scene/scene.js';

/**
 * Copies of the keyframes of all a scene's visits, in its frame, which see their well-measured points as anchors. The
 * scene is left as it is.
 */
export function recallViews(known: Scene): View[] {
  const before = new Scene(known.lens);
  for (const view of known.earlier ? recallViews(known.earlier) : []) before.views.push(view);
  before.transform(sim3.inverse(known.earlierFromScene));
  return [...before.views, ...recallVisit(known)];
}

function recallVisit({ lens, views }: Scene): View[] {
  const anchors = new Map<ScenePoint, ScenePoint>();
  const state = new Float64Array(POINT_STATE);
  const anchorFor = (point: ScenePoint): ScenePoint => {
    const anchor = new ScenePoint();
    point.save(state, 0);
    anchor.load(state, 0);
    anchor.colour = point.colour;
    anchor.isAnchor = true;
    anchor.earlier = { lens, observations: [] };
    anchors.set(point, anchor);
    return anchor;
  };
  const unknown = new ScenePoint();
  return views.map((original) => {
    const { frame, time, worldFromCamera, observations, appearance } = original;
    const view = new View(frame, time, worldFromCamera).frameAs(original);
    for (const { point, measurement, patch, warp } of observations) {
      if (!point.isWellMeasured) continue;
      const copy = { view, point: anchors.get(point) ?? anchorFor(point), measurement, patch, warp };
      view.observations.add(copy);
      copy.point.earlier?.observations.push(copy);
    }
    view.appearance = appearance && {
      descriptors: appearance.descriptors,
      points: appearance.points.map((point) => anchors.get(point) ?? unknown),
    };
    return view;
  });
}
