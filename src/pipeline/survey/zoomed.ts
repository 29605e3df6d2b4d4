// Where a video zooms or is stabilised, objects are mapped and shown as one camera would have seen them.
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

/** The view's own camera, unless that is the scene's. */
function otherCamera(scene: Scene, { magnification, shift }: View): Camera | undefined {
  const isPlain = magnification === scene.magnification && shift[0] === 0 && shift[1] === 0;
  return isPlain ? undefined : scene.cameraAt(magnification, shift);
}

export function steadyDetections(scene: Scene, view: View, detections: readonly Detection[]): readonly Detection[] {
  const own = otherCamera(scene, view);
  return own ? detections.flatMap((detection) => moveDetection(detection, own, scene.camera)) : detections;
}

export function steadyImage(scene: Scene, view: View, image: Image): Image {
  const own = otherCamera(scene, view);
  const sized = (camera: Camera): Camera => resizeCamera(camera, image.width, image.height);
  return own ? resample(image, sized(own), sized(scene.camera)) : image;
}
