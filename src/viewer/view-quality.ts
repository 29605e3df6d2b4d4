import type { Camera } from '../geometry/camera.js';
import type { Detection } from '../scene/detection.js';

const BORDER_PIXELS = 4;
/** What is left of a view's quality for each border of the image that cuts the object. */
const CUT = 0.4;

/** How well a detection shows its object to a person: large, confident and whole. */
export function viewQuality({ box, score }: Pick<Detection, 'box' | 'score'>, camera: Camera | undefined): number {
  const [x1, y1, x2, y2] = box;
  const margins = camera ? [x1, y1, camera.width - x2, camera.height - y2] : [];
  const cuts = margins.filter((margin) => margin < BORDER_PIXELS).length;
  return score ** 2 * Math.sqrt(Math.max(0, (x2 - x1) * (y2 - y1))) * CUT ** cuts;
}
