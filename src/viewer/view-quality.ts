import type { Camera } from '../geometry/camera.js';
import type { Detection } from '../scene/detection.js';

const BORDER_PIXELS = 4;

/** How well a detection shows its object to a person: large, confident and whole. */
export function viewQuality({ box, score }: Pick<Detection, 'box' | 'score'>, camera: Camera | undefined): number {
  const [x1, y1, x2, y2] = box;
  const margin = camera ? Math.min(x1, y1, camera.width - x2, camera.height - y2) : Number.POSITIVE_INFINITY;
  return score ** 2 * Math.sqrt(Math.max(0, (x2 - x1) * (y2 - y1))) * (margin < BORDER_PIXELS ? 0.2 : 1);
}
