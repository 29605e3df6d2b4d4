import type { Camera } from '../../geometry/camera.js';
import type { Vec2 } from '../../geometry/vector.js';
import type { Detection } from '../../scene/detection.js';
import { boxArea, intersection, overlapOverUnion } from '../../scene/image-boxes.js';
import { type Box, maskAreaInBox } from '../../scene/mask.js';
import type { SlamOptions } from '../options.js';
import type { DetectionFate } from '../results.js';
import { momentsOf, pixelUnit, type Sighting, toSighting } from './sighting.js';

export interface Preprocessed {
  readonly sightings: Sighting[];
  /** By detection: why it was rejected, or undefined if it became a sighting. */
  readonly rejections: (DetectionFate | undefined)[];
}

interface Candidate {
  readonly detection: Detection;
  readonly sighting: Sighting;
  readonly area: number;
}

/** Boxes that share this much of their union show one object. */
const REPEAT_OVERLAP = 0.75;
/** A box this close to the border is taken to be cut by it, as detectors stop short of it (pixels at 640×480). */
const BORDER_MARGIN = 10;

/** The detection's area inside `region`: of its mask, or of the ellipse inscribed in its box. */
function areaInside({ mask, box }: Detection, region: Box): number {
  if (mask) return maskAreaInBox(mask, region);
  const columns = 12;
  const step = (region[2] - region[0]) / columns;
  const middle = (box[1] + box[3]) / 2;
  let area = 0;
  for (let column = 0; column < columns; column++) {
    const x = (2 * (region[0] + (column + 0.5) * step) - box[0] - box[2]) / (box[2] - box[0]);
    const half = (Math.sqrt(Math.max(0, 1 - x * x)) * (box[3] - box[1])) / 2;
    area += step * Math.max(0, Math.min(middle + half, region[3]) - Math.max(middle - half, region[1]));
  }
  return area;
}

/** The paper's two occlusion rules: the reason to distrust `own` beside `other`, if there is one. */
function occlusionBy(own: Candidate, other: Candidate, options: SlamOptions['preprocessing']): string | undefined {
  const shared = intersection(own.detection.box, other.detection.box);
  if (!shared) return undefined;
  if (own.area < options.smallMask * other.area)
    return `its mask is tiny beside the ${other.detection.label} that it meets`;
  const hidden =
    options.overlap < 1 &&
    boxArea(shared) > options.overlap * own.area &&
    areaInside(own.detection, shared) < areaInside(other.detection, shared);
  return hidden ? `the ${other.detection.label} may hide part of it` : undefined;
}

function touchesBorder(camera: Camera, box: Box): boolean {
  const margin = BORDER_MARGIN * pixelUnit(camera);
  return box[0] < margin || box[1] < margin || box[2] > camera.width - margin || box[3] > camera.height - margin;
}

/** The paper's noise model: toward an edge of the image, that axis takes the larger of the mask's two deviations. */
function centreNoise(camera: Camera, { centre, spread }: Sighting, { noise, preprocessing }: SlamOptions): Vec2 {
  const along = (axis: 0 | 1, extent: number): number => {
    const offCentre = preprocessing.enabled ? Math.min(1, Math.abs((2 * centre[axis] + 1) / extent - 1)) : 0;
    const deviation = spread[axis] * (1 - offCentre) + Math.max(spread[0], spread[1]) * offCentre;
    return Math.max(noise.measurement * deviation, noise.minPixels * pixelUnit(camera));
  };
  return [along(0, camera.width), along(1, camera.height)];
}

/** Turns one keyframe's detections into sightings, and says why the others were left out. */
export function preprocess(
  camera: Camera,
  detections: readonly Detection[],
  keyframe: number,
  options: SlamOptions,
): Preprocessed {
  const rules = options.preprocessing;
  const { minScore } = options.detections;
  const rejections: (DetectionFate | undefined)[] = detections.map(() => undefined);
  const reject = ({ detection, centre }: Sighting, reason: string): void => {
    rejections[detection] = { fate: 'rejected', reason, centre };
  };
  const candidates: Candidate[] = [];
  const byScore = [...detections.entries()].sort((a, b) => b[1].score - a[1].score);
  for (const [index, detection] of byScore) {
    const confident = detection.score > minScore;
    const moments = confident ? momentsOf(detection) : undefined;
    const sighting = moments && toSighting(camera, detection, moments, { keyframe, detection: index });
    if (!moments || !sighting) {
      const unusable = moments ? 'it lies outside the usable field of the lens' : 'it has no area';
      rejections[index] = { fate: 'rejected', reason: confident ? unusable : `its score is not over ${minScore}` };
      continue;
    }
    const twin =
      rules.enabled && rules.mergeRepeats
        ? candidates.find((other) => overlapOverUnion(other.detection.box, detection.box) > REPEAT_OVERLAP)
        : undefined;
    if (twin) {
      twin.sighting.votes.push(sighting.votes[0]);
      reject(sighting, `it repeats the ${twin.detection.label}, and only votes on the label`);
    } else candidates.push({ detection, sighting, area: moments.area });
  }
  const sightings: Sighting[] = [];
  for (const candidate of candidates) {
    const { sighting } = candidate;
    if (rules.enabled && rules.dropBorderCut && touchesBorder(camera, candidate.detection.box)) {
      reject(sighting, 'the border of the image cuts it');
      continue;
    }
    let occlusion: string | undefined;
    for (const other of candidates)
      if (rules.enabled && other !== candidate) occlusion ??= occlusionBy(candidate, other, rules);
    if (occlusion && rules.occlusion === 'reject') {
      reject(sighting, occlusion);
      continue;
    }
    sighting.occluded = occlusion !== undefined;
    sighting.sigma = centreNoise(camera, sighting, options);
    sightings.push(sighting);
  }
  return { sightings, rejections };
}
