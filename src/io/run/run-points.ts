import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { MapPoint } from '../../scene/map-point.js';
import { mapPointsOf } from '../../scene/point-cloud.js';
import { readRun } from './run-files.js';
import { RUN_FILES } from './run-folder.js';
import { readScene } from './scene-file.js';

/** The points of a run's scene, if it has one. Their sightings go by the index into `keyframeSources`. */
export async function readRunPoints(directory: string): Promise<MapPoint[]> {
  const file = join(directory, RUN_FILES.scene);
  if (!existsSync(file)) return [];
  const [scene, { keyframeSources = [], framesBefore = 0 }] = await Promise.all([
    readScene(file),
    readRun(join(directory, RUN_FILES.run)),
  ]);
  const viewOf = new Map(scene.views.map((view) => [view.frame + framesBefore, view]));
  return mapPointsOf(
    scene,
    keyframeSources.map(({ frame }) => (frame === undefined ? undefined : viewOf.get(frame))),
  );
}
