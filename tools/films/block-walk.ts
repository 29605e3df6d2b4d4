import type { Camera } from '../../src/geometry/camera.js';
import type { TimedPose } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Image } from '../../src/support/image.js';
import { encodeFilm } from './encode.js';
import { Room } from './room.js';

/** Frames a second. Each is a keyframe. */
export const RATE = 5;
/** Metres for each keyframe, and the share of the round that is walked a second time. */
export const STRIDE = 0.04;
export const OVERLAP = 0.02;
export const camera: Camera = {
  ...{ width: 320, height: 240, fx: 260, fy: 260, cx: 159.5, cy: 119.5 },
  ...{ model: 'pinhole', distortion: [] },
};

/** The path is the curve x⁴ + z⁴ = half⁴, which is about 7 halves long. */
const halfOf = (count: number): number => (count * STRIDE) / 7 / (1 + OVERLAP);

/** A walk of so many frames round a block, on new ground until it is back at its start. */
export function walkOf(count: number): TimedPose[] {
  const placeAt = (angle: number): [number, number] => {
    const radius = halfOf(count) / (Math.cos(angle) ** 4 + Math.sin(angle) ** 4) ** 0.25;
    return [radius * Math.cos(angle), radius * Math.sin(angle)];
  };
  return Array.from({ length: count }, (_, index) => {
    const angle = (2 * Math.PI * (1 + OVERLAP) * index) / count;
    const [[x, z], [aheadX, aheadZ]] = [placeAt(angle), placeAt(angle + 0.01)];
    const yaw = Math.atan2(aheadX - x, aheadZ - z) + 0.5 + 0.15 * Math.sin(index / 17);
    const rotation = so3.compose(so3.exp([0, yaw, 0]), so3.exp([-0.1 - 0.05 * Math.sin(index / 11), 0, 0]));
    return { time: index / RATE, worldFromCamera: { rotation, translation: [x, 0.03 * Math.sin(index / 3), z] } };
  });
}

export function filmWalk(file: string, path: readonly TimedPose[]): Promise<void> {
  const wallsAt = (reach: number): ConstructorParameters<typeof Room>[1] => [
    [-reach, -1.5, -reach],
    [reach, 1.3, reach],
  ];
  const half = halfOf(path.length);
  const room = new Room(camera, wallsAt(half + 2), [wallsAt(0.6 * half)], 0, 4096);
  function* images(): Generator<Image> {
    for (const { worldFromCamera } of path) yield room.render(worldFromCamera);
  }
  return encodeFilm(file, camera, RATE, images());
}
