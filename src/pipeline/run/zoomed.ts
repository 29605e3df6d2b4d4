// Where a video zooms, objects are mapped and shown as one camera would have seen them.
import type { FrameSource } from '../../io/frames/frames.js';
import { commonCamera, moveDetection, withOneCamera } from '../../io/frames/one-camera.js';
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

export async function steadyImage(
  scene: Scene,
  { magnification, time }: View,
  image: Image,
  source: FrameSource,
): Promise<Image> {
  if (magnification === scene.magnification) return image;
  async function* frames(): ReturnType<FrameSource['frames']> {
    yield { index: 0, time, image };
  }
  for await (const frame of withOneCamera(
    { ...source, frames },
    [scene.cameraAt(magnification)],
    scene.camera,
  ).frames())
    return frame.image;
  return image;
}
