import { type Camera, project } from '../../geometry/camera.js';
import * as se3 from '../../geometry/se3.js';
import type { Units } from '../../io/run/run-files.js';
import type { MapPoint } from '../../scene/map-point.js';
import { mean } from '../../support/statistics.js';
import { formatRows } from '../subject.js';

export interface ColmapModel {
  readonly units: Units;
  readonly camera: Camera;
  /** By keyframe. */
  readonly images: ReadonlyMap<number, { readonly name: string; readonly worldFromCamera: se3.Pose3 }>;
  readonly points: readonly (MapPoint & { readonly id: number })[];
  /** Pixels. A sighting that is farther from its point is left out. */
  readonly maxError?: number;
}

/** COLMAP puts the centre of the top-left pixel at (0.5, 0.5). */
const HALF_PIXEL = 0.5;

/** The simplest of COLMAP's models that holds the lens. They order their terms as OpenCV does. */
function cameraRow({ model, width, height, fx, fy, cx, cy, distortion }: Camera): (string | number)[] {
  const used = distortion.findLastIndex((term) => term !== 0) + 1;
  const pinhole =
    used === 0 ? (['PINHOLE', 0] as const) : used <= 4 ? (['OPENCV', 4] as const) : (['FULL_OPENCV', 8] as const);
  const [name, count] = model === 'fisheye' ? (['OPENCV_FISHEYE', 4] as const) : pinhole;
  const terms = Array.from({ length: count }, (_, index) => distortion[index] ?? 0);
  return [1, name, width, height, fx, fy, cx + HALF_PIXEL, cy + HALF_PIXEL, ...terms];
}

/**
 * The three files of a text model, by name. COLMAP's adjuster aborts on a point with one sighting, so only those that
 * lie in front of two of the images are written.
 */
export function formatColmap({
  units,
  camera,
  images,
  points,
  maxError = Infinity,
}: ColmapModel): Record<string, string> {
  const views = new Map(
    [...images].map(([keyframe, { name, worldFromCamera }]) => [
      keyframe,
      { id: keyframe + 1, name, cameraFromWorld: se3.inverse(worldFromCamera), features: [] as number[][] },
    ]),
  );
  const pointRows = points.flatMap(({ id, position, colour, sightings }) => {
    const onePerImage = new Map(sightings.map(({ keyframe, pixel }) => [keyframe, pixel]));
    const track = [...onePerImage].flatMap(([keyframe, [x, y]]) => {
      const view = views.get(keyframe);
      const expected = view && project(camera, se3.apply(view.cameraFromWorld, position));
      if (!expected) return [];
      const error = Math.hypot(expected[0] - x, expected[1] - y);
      return error <= maxError ? { view, x, y, error } : [];
    });
    if (track.length < 2) return [];
    const elements = track.flatMap(({ view, x, y }) => [
      view.id,
      view.features.push([x + HALF_PIXEL, y + HALF_PIXEL, id]) - 1,
    ]);
    return [[id, ...position, ...colour, mean(track.map(({ error }) => error)), ...elements]];
  });
  const imageRows = [...views.values()].flatMap(
    ({ id, name, cameraFromWorld: { rotation, translation }, features }) => [
      [id, rotation[3], ...rotation.slice(0, 3), ...translation, 1, name],
      features.flat(),
    ],
  );
  const heading = `# gapslam, units: ${units}\n`;
  return {
    'cameras.txt': `# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]\n${formatRows([cameraRow(camera)])}`,
    'images.txt': `${heading}# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then a line of (X Y POINT3D_ID)[]\n${formatRows(imageRows)}`,
    'points3D.txt': `${heading}# POINT3D_ID X Y Z R G B ERROR (IMAGE_ID POINT2D_IDX)[]\n${formatRows(pointRows)}`,
  };
}
