import { type Camera, project } from '../geometry/camera.js';
import * as se3 from '../geometry/se3.js';
import type { Vec2 } from '../geometry/vector.js';
import type { MapFile } from '../io/run/run-files.js';
import { mean } from '../support/statistics.js';
import { colourBytes, objectColour } from './palette.js';
import { formatRows } from './subject.js';

/** A keyframe, with the centres of the objects that it saw. */
export interface ColmapImage {
  readonly name: string;
  readonly worldFromCamera: se3.Pose3;
  readonly sightings: readonly { readonly objectId: number; readonly pixel: Vec2 }[];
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

/** The three files of a text model, by name. Each object seen at least twice is a 3D point with the object's id. */
export function formatColmap(map: MapFile, camera: Camera, views: readonly ColmapImage[]): Record<string, string> {
  const tracks = new Map(map.objects.map(({ id }) => [id, [] as { view: number; sighting: number }[]]));
  for (const [view, { sightings }] of views.entries()) {
    for (const [sighting, { objectId }] of sightings.entries()) tracks.get(objectId)?.push({ view, sighting });
  }
  const isPoint = (id: number): boolean => (tracks.get(id)?.length ?? 0) >= 2;

  const images = views.flatMap(({ name, worldFromCamera, sightings }, index) => {
    const { rotation, translation } = se3.inverse(worldFromCamera);
    return [
      [index + 1, rotation[3], ...rotation.slice(0, 3), ...translation, 1, name],
      sightings.flatMap(({ objectId, pixel }) => [
        pixel[0] + HALF_PIXEL,
        pixel[1] + HALF_PIXEL,
        isPoint(objectId) ? objectId : -1,
      ]),
    ];
  });
  const points = map.objects.flatMap(({ id, position }, index) => {
    const track = tracks.get(id) ?? [];
    const errors = track.flatMap(({ view, sighting }) => {
      const { worldFromCamera, sightings } = views[view];
      const [x, y] = sightings[sighting].pixel;
      const expected = project(camera, se3.apply(se3.inverse(worldFromCamera), position));
      return expected ? [Math.hypot(expected[0] - x, expected[1] - y)] : [];
    });
    const elements = track.flatMap(({ view, sighting }) => [view + 1, sighting]);
    const error = errors.length > 0 ? mean(errors) : -1;
    return isPoint(id) ? [[id, ...position, ...colourBytes(objectColour(index)), error, ...elements]] : [];
  });
  const units = `# gapslam, units: ${map.units}\n`;
  return {
    'cameras.txt': `# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]\n${formatRows([cameraRow(camera)])}`,
    'images.txt': `${units}# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then a line of (X Y POINT3D_ID)[]\n${formatRows(images)}`,
    'points3D.txt': `${units}# POINT3D_ID X Y Z R G B ERROR (IMAGE_ID POINT2D_IDX)[]\n${formatRows(points)}`,
  };
}
