import type { Camera } from '../geometry/camera.js';
import type { SlamResult } from '../objects/results.js';
import type { Detection, Keyframe } from '../scene/detection.js';
import { mostObserved } from './beliefs.js';
import type { ImageStore } from './image-store.js';
import { REPORT_LIMITS } from './limits.js';
import { cropOf, type Picture } from './pictures.js';
import { viewQuality } from './view-quality.js';

/** A picture of each object, by id, from its best view among the images that were held. */
export async function cropObjects(
  images: ImageStore,
  keyframes: readonly Keyframe[],
  { fates, objects }: SlamResult,
  camera: Camera | undefined,
): Promise<Map<number, string>> {
  const best = new Map<number, { picture: Picture; detection: Detection; quality: number }>();
  keyframes.forEach(({ detections }, keyframe) => {
    const picture = images.picture(keyframe);
    if (!picture) return;
    detections.forEach((detection, index) => {
      const { fate, objectId } = fates[keyframe][index];
      if (fate === 'rejected' || objectId === undefined) return;
      const quality = viewQuality(detection, camera);
      if (quality > (best.get(objectId)?.quality ?? -1)) best.set(objectId, { picture, detection, quality });
    });
  });
  const crops = new Map<number, string>();
  await Promise.all(
    mostObserved(objects, REPORT_LIMITS.crops).map(async ({ id }) => {
      const view = best.get(id);
      if (view) crops.set(id, await cropOf(view.picture, camera ?? view.picture, view.detection));
    }),
  );
  return crops;
}
