import { expect, it } from 'vitest';
import { loadDetector } from '../../src/detection/load-detector.js';
import { project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { readCamera } from '../../src/io/camera/camera.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { readTrajectory } from '../../src/io/trajectory/trajectory.js';
import { readTrueObjects } from '../../src/io/truth/true-objects.js';
import { maskMoments } from '../../src/scene/mask.js';
import { packageFile } from '../../src/support/package-files.js';
import { averagePrecision, scoreMasks } from '../../tools/bench/masks-score.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';

/** The labels of the demo's objects whose true centres project to within 8 pixels of a mask of their class. */
async function recognizedInDemo(model: string, frame: number) {
  const camera = await readCamera(packageFile('demo/camera.yaml'));
  const cameraFromWorld = se3.inverse((await readTrajectory(packageFile('demo/truth.txt')))[frame].worldFromCamera);
  const objects = await readTrueObjects(packageFile('demo/objects.json'));
  const detector = await loadDetector({ model, threads: 1 });
  const detections = [];
  for await (const { image } of (await openFrames(packageFile('demo/clip.mp4'))).frames({ indices: [frame] })) {
    detections.push(...(await detector.detect(image)));
  }
  await detector.close();
  const centres = detections.map(({ label, mask }) => ({ label, centre: (mask && maskMoments(mask)?.centre) ?? [] }));
  const found = objects.filter((object) => {
    const [x, y] = project(camera, se3.apply(cameraFromWorld, object.position)) ?? [Number.NaN, Number.NaN];
    return centres.some(({ label, centre }) => label === object.label && Math.hypot(centre[0] - x, centre[1] - y) < 8);
  });
  return new Set(found.map(({ label }) => label));
}

it('computes average precision as COCO does', () => {
  // Precision is 1 up to a recall of 0.25 (26 levels), then 2/3 up to 0.5 (25 levels).
  expect(averagePrecision([true, false, true], 4)).toBeCloseTo((26 + (25 * 2) / 3) / 101, 12);
});

describeWithData('real weights', () => {
  it.each([
    ['yolo26n-seg.onnx', 0.54],
    ['yolo11n-seg-uint8.onnx', 0.49],
    ['yolov8n-seg-320-int8.onnx', 0.41],
  ])('%s reaches its mask AP50 of %f on the COCO sample', async (name, reference) => {
    const { ap50 } = await scoreMasks(sharedFile('models', name));
    expect(Math.abs(ap50 - reference)).toBeLessThan(0.03);
  });

  it.each([sharedFile('models/yolo26n-seg.onnx'), 'yolov8n-mobilesam'])(
    "%s finds the demo's objects where they are",
    async (model) => {
      expect((await recognizedInDemo(model, 50)).size).toBeGreaterThanOrEqual(6);
    },
  );
});
