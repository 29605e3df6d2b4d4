import type { Vec2 } from '../../geometry/vector.js';
import { type Pyramid, toLevel } from './pyramid.js';

const MIN_CORRELATION = 0.75;

/** The motion being estimated, in pixels of the current level. */
const motion = new Float64Array(2);

/**
 * Pyramidal Lucas-Kanade, blind to changes of brightness and contrast: how far the window about `from` has moved,
 * searching from `guess` down the levels from `coarsest` to its own. Undefined if it no longer looks the same.
 */
export function findFlow(
  previous: Pyramid,
  current: Pyramid,
  from: { readonly x: number; readonly y: number; readonly level: number },
  guess: Vec2,
  coarsest: number,
): Vec2 | undefined {
  let [flowX, flowY] = guess;
  for (let level = coarsest; level >= from.level; level--) {
    const factor = 1 << level;
    motion[0] = flowX / factor;
    motion[1] = flowY / factor;
    const tolerance = level === from.level ? 0.04 : 0.25;
    const [x, y] = [toLevel(from.x, level), toLevel(from.y, level)];
    if (previous[0].kernels.alignWindow(previous[level], current[level], x, y, motion, tolerance) > MIN_CORRELATION) {
      flowX = motion[0] * factor;
      flowY = motion[1] * factor;
    } else if (level === from.level) return undefined;
  }
  return [flowX, flowY];
}

/** The shift of the whole image, up to a quarter of its size, by trying every one on the coarsest level. */
export function findImageShift(previous: Pyramid, current: Pyramid): Vec2 {
  const level = previous.length - 1;
  const reach = Math.min(previous[level].width, previous[level].height) >> 2;
  let best: Vec2 = [0, 0];
  let least = Number.POSITIVE_INFINITY;
  for (let dy = -reach; dy <= reach; dy++) {
    for (let dx = -reach; dx <= reach; dx++) {
      const variance = previous[0].kernels.differenceVariance(previous[level], current[level], dx, dy);
      if (variance >= least) continue;
      least = variance;
      best = [dx << level, dy << level];
    }
  }
  return best;
}
