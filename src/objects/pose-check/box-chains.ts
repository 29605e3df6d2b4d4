import type { Camera } from '../../geometry/camera.js';
import type { Vec2 } from '../../geometry/vector.js';
import type { Detection, Keyframe } from '../../scene/detection.js';
import type { Box } from '../../scene/mask.js';

/** The centres of one object's boxes in successive keyframes. */
export type BoxChain = { readonly keyframe: number; readonly centre: Vec2 }[];

const MIN_SCORE = 0.4;
const MIN_OVERLAP = 0.25;
/** The strongest detections of a frame that are followed. */
const MAX_FOLLOWED = 30;

const areaOf = (box: Box): number => Math.max(0, box[2] - box[0]) * Math.max(0, box[3] - box[1]);

function overlap(a: Detection, b: Detection): number {
  const [p, q] = [a.box, b.box];
  const common = areaOf([Math.max(p[0], q[0]), Math.max(p[1], q[1]), Math.min(p[2], q[2]), Math.min(p[3], q[3])]);
  return a.label === b.label ? common / (areaOf(p) + areaOf(q) - common) : 0;
}

/** The centre of a box that the border cuts, or of a very large one, is no fixed point of the object. */
function isSteady({ score, box }: Detection, { width, height }: Camera): boolean {
  const inside = box[0] > 2 && box[1] > 2 && box[2] < width - 2 && box[3] < height - 2;
  return score >= MIN_SCORE && inside && areaOf(box) < 0.15 * width * height;
}

/** Follows boxes by their overlap alone, without the poses, and only where the match is the only candidate. */
export function chainBoxes(keyframes: readonly Keyframe[], camera: Camera): BoxChain[] {
  const chains: BoxChain[] = [];
  let open: { detection: Detection; chain: BoxChain }[] = [];
  keyframes.forEach(({ detections, afterGap }, keyframe) => {
    const steady = detections.filter((detection) => isSteady(detection, camera));
    const followed = steady.sort((a, b) => b.score - a.score).slice(0, MAX_FOLLOWED);
    const previous = afterGap ? [] : open;
    open = followed.map((detection) => {
      const [match, ...rivals] = previous.filter((earlier) => overlap(earlier.detection, detection) > MIN_OVERLAP);
      const shared =
        match && followed.some((other) => other !== detection && overlap(match.detection, other) > MIN_OVERLAP);
      const chain = match && rivals.length === 0 && !shared ? match.chain : [];
      const [x1, y1, x2, y2] = detection.box;
      if (chain.push({ keyframe, centre: [(x1 + x2 - 1) / 2, (y1 + y2 - 1) / 2] }) === 1) chains.push(chain);
      return { detection, chain };
    });
  });
  return chains;
}
