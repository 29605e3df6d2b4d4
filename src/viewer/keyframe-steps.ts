import * as sim3 from '../geometry/sim3.js';
import { packCounts } from '../io/detections/mask-counts.js';
import type { BeliefSnapshot, DetectionFate, KeyframeRecord, SlamResult } from '../objects/results.js';
import type { Detection, Keyframe } from '../scene/detection.js';
import { forEachSpan, type Mask } from '../scene/mask.js';
import { describeHistory, shorten } from './beliefs.js';
import type { ImageStore } from './image-store.js';
import { REPORT_LIMITS } from './limits.js';
import type { Size } from './pictures.js';
import type { ReportDetection, ReportStep } from './report-data.js';

/** Nearest-neighbour reduction, straight from run lengths to run lengths. */
function shrinkMask(mask: Mask, width: number, height: number): Mask {
  if (width === mask.width && height === mask.height) return mask;
  const counts: number[] = [];
  let written = 0;
  forEachSpan(mask, (x, top, bottom) => {
    const column = Math.floor(((x + 0.5) * width) / mask.width);
    if (x !== Math.floor(((column + 0.5) * mask.width) / width)) return;
    const [start, end] = [top, bottom].map((y) => column * height + Math.round((y * height) / mask.height));
    if (end === start) return;
    counts.push(start - written, end - start);
    written = end;
  });
  return { width, height, counts };
}

const shortFate = (fate: DetectionFate): DetectionFate => ({ ...fate, centre: fate.centre && shorten(fate.centre) });

/** The detections that were used come first, so that the limits fall on the rejected ones. */
export function describeDetections(
  detections: readonly Detection[],
  online: readonly DetectionFate[],
  final: readonly DetectionFate[],
  displaySize: (size: Size) => Size,
  maskCharacters: number,
): ReportDetection[] {
  const unused = (index: number): number =>
    Number(online[index].fate === 'rejected' && final[index].fate === 'rejected');
  const order = [...detections.keys()].sort(
    (a, b) => unused(a) - unused(b) || detections[b].score - detections[a].score,
  );
  let room = maskCharacters;
  const affordableMask = (mask: Mask): ReportDetection['mask'] => {
    const { width, height } = displaySize(mask);
    const counts = packCounts(shrinkMask(mask, width, height).counts);
    if (counts.length > room) return undefined;
    room -= counts.length;
    return { width, height, counts };
  };
  return order.slice(0, REPORT_LIMITS.detectionsPerStep).map((index) => {
    const { label, score, box, mask } = detections[index];
    return {
      label,
      score: Number(score.toFixed(2)),
      box: shorten(box),
      mask: mask && affordableMask(mask),
      online: shortFate(online[index]),
      final: shortFate(final[index]),
    };
  });
}

/** Each object's last snapshot among the records, newest first. */
function latestBeliefs(records: readonly KeyframeRecord[]): BeliefSnapshot[] {
  const latest = new Map<number, BeliefSnapshot>();
  for (const { beliefs } of records.toReversed()) {
    for (const belief of beliefs) if (!latest.has(belief.id)) latest.set(belief.id, belief);
  }
  return [...latest.values()];
}

/** The timeline of a run. A step also carries what was learnt in the keyframes that were thinned away before it. */
export function keyframeSteps(
  keyframes: readonly Keyframe[],
  { history, fates, poses }: SlamResult,
  images: ImageStore,
  mapFromInput: sim3.Similarity,
): ReportStep[] {
  const indices = images.stepKeyframes;
  const beliefs = describeHistory(
    indices.map((keyframe, step) => latestBeliefs(history.slice(step === 0 ? 0 : indices[step - 1] + 1, keyframe + 1))),
    mapFromInput,
  );
  return indices.map((keyframe, step) => ({
    keyframe,
    time: keyframes[keyframe].time,
    onlinePose: sim3.applyToPose(mapFromInput, history[keyframe].worldFromCamera),
    refinedPose: sim3.applyToPose(mapFromInput, poses[keyframe]),
    image: images.url(keyframe),
    detections: describeDetections(
      keyframes[keyframe].detections,
      history[keyframe].fates,
      fates[keyframe],
      images.displaySize,
      REPORT_LIMITS.maskCharacters / indices.length,
    ),
    seen: history[keyframe].beliefs.slice(0, REPORT_LIMITS.beliefsPerStep).map(({ id }) => id),
    beliefs: beliefs[step],
  }));
}
