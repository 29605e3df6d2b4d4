import { POINT_STATE, type ScenePoint, type View } from '../../scene/elements.js';
import type { Lens } from '../../scene/lens.js';
import { pointsOf } from '../../scene/visibility.js';

/** Gives a function that takes back a trial: it puts the lens, the views and the points back as they are now. */
export function remember(
  lens: Lens,
  views: readonly View[],
  points: readonly ScenePoint[] = [...pointsOf(views)],
): () => void {
  const { unusual } = lens;
  const corrections = lens.corrections.slice();
  const placings = views.map(({ worldFromCamera, magnification, shift, shiftSpeed }) => ({
    worldFromCamera,
    magnification,
    shift,
    shiftSpeed,
  }));
  // A change of framing is taken out of the measurements.
  const observations = views.flatMap((view) => [...view.observations]);
  const measurements = observations.map(({ measurement }) => measurement);
  const states = new Float64Array(POINT_STATE * points.length);
  for (const [index, point] of points.entries()) point.save(states, POINT_STATE * index);
  return () => {
    lens.unusual = unusual;
    lens.corrections.set(corrections);
    for (const [index, view] of views.entries()) Object.assign(view, placings[index]);
    for (const [index, observation] of observations.entries()) observation.measurement = measurements[index];
    for (const [index, point] of points.entries()) point.load(states, POINT_STATE * index);
  };
}
