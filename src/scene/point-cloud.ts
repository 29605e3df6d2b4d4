import { project, resizeCamera } from '../geometry/camera.js';
import type { Image } from '../support/image.js';
import { clamp } from '../support/statistics.js';
import type { ScenePoint, View } from './elements.js';
import type { Colour, MapPoint } from './map-point.js';
import type { Scene } from './scene.js';
import { pointsOf } from './visibility.js';

/** Gives the view's points that have no colour yet that of their pixel in its picture, which may be of any size. */
export function paintPoints({ lens, camera }: Scene, view: View, { width, height, channels, data }: Image): void {
  const sized = resizeCamera(camera, width, height);
  for (const { point, measurement } of view.observations) {
    const pixel = !point.colour && project(sized, lens.rayOf([measurement[0], measurement[1], 0, 0, 1, 0, 1]));
    if (!pixel || Math.abs(pixel[0] / width - 0.5) > 0.5 || Math.abs(pixel[1] / height - 0.5) > 0.5) continue;
    const at =
      channels * (clamp(Math.round(pixel[1]), 0, height - 1) * width + clamp(Math.round(pixel[0]), 0, width - 1));
    point.colour = channels === 1 ? [data[at], data[at], data[at]] : [data[at], data[at + 1], data[at + 2]];
  }
}

function greyOf({ observations }: ScenePoint): Colour {
  const { pixels } = observations[0].patch;
  const grey = pixels[pixels.length >> 1];
  return [grey, grey, grey];
}

/** The well-measured points. `keyframes` are the views by whose index their sightings go. */
export function mapPointsOf({ lens, camera, views }: Scene, keyframes: readonly (View | undefined)[]): MapPoint[] {
  const indexOf = new Map(keyframes.map((view, index) => [view, index]));
  return [...pointsOf(views)]
    .filter(({ isWellMeasured }) => isWellMeasured)
    .map((point) => ({
      position: point.position,
      colour: point.colour ?? greyOf(point),
      sightings: point.observations.flatMap(({ view, measurement }) => {
        const keyframe = indexOf.get(view);
        const pixel = keyframe !== undefined && project(camera, lens.rayOf(measurement));
        return pixel ? [{ keyframe, pixel }] : [];
      }),
    }));
}
