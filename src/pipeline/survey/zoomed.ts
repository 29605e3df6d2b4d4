// Where a video zooms, objects are mapped and shown as one camera would have seen them.
import { type Camera, resizeCamera } from '../../geometry/camera.js';
import { commonCamera, moveDetection, resample } from '../../io/frames/one-camera.js';
import type { Detection } from '../../scene/detection.js';
import type { View } from '../../scene/elements.js';
import type { Scene } from '../../scene/scene.js';
import type { Image } from '../../support/image.js';

export function chooseMagnification(scene: Scene): void {
  const cameras = scene.views.map(({ magnification }) => scene.cameraAt(magnification));
  scene.magnification = scene.views[cameras.indexOf(commonCamera(cameras))].magnification;
}

export function steadyDetections(
  scene: Scene,
  { magnification }: View,
  detections: readonly Detection[],
): readonly Detection[] {
  if (magnification === scene.magnification) return detections;
  return detections.flatMap((detection) => moveDetection(detection, scene.cameraAt(magnification), scene.camera));
}

export function steadyImage(scene: Scene, { magnification }: View, image: Image): Image {
  if (magnification === scene.magnification) return image;
  const sized = (camera: Camera): Camera => resizeCamera(camera, image.width, image.height);
  return resample(image, sized(scene.cameraAt(magnification)), sized(scene.camera));
}
