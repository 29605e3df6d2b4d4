import type { MapEstimate } from './map-estimate.js';
import type { DetectionFate, KeyframeRecord } from './results.js';

/** The online fates, corrected wherever the last pass decided otherwise. */
export function finalFates(history: readonly KeyframeRecord[], estimate: MapEstimate): DetectionFate[][] {
  const fates = history.map((record) => [...record.fates]);
  for (const [{ keyframe, detection, centre }, reason] of estimate.dismissals) {
    fates[keyframe][detection] = { fate: 'rejected', reason, centre };
  }
  for (const { object, sightings } of estimate.objects) {
    for (const { keyframe, detection, centre } of sightings) {
      if (fates[keyframe][detection].objectId === object.id) continue;
      const reason = 'the last pass found that it fits this object';
      fates[keyframe][detection] = { fate: 'matched', reason, objectId: object.id, centre };
    }
  }
  return fates;
}
