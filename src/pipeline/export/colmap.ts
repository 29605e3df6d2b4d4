import { join } from 'node:path';
import * as z from 'zod';
import { type ColmapImage, formatColmap } from '../../export/colmap.js';
import type { ExportSubject } from '../../export/subject.js';
import type { RunFile } from '../../io/run/run-files.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import { InputError, type Warn } from '../../support/errors.js';
import { checkShape, linesOf, parseJson, readText } from '../../support/text.js';

const fatesSchema = z.object({
  detections: z.array(
    z.object({
      fate: z.string().optional(),
      objectId: z.int().optional(),
      centre: z.tuple([z.number(), z.number()]).optional(),
    }),
  ),
});

/** What each keyframe saw. */
async function readSightings(file: string): Promise<ColmapImage['sightings'][]> {
  const lines = [...linesOf(await readText(file))].filter(({ text }) => text.trim() !== '');
  return lines.map(({ text, line }) =>
    checkShape(parseJson(text, { file, line }), fatesSchema, { file, line }).detections.flatMap(
      ({ fate, objectId, centre }) =>
        fate !== 'rejected' && objectId !== undefined && centre ? [{ objectId, pixel: centre }] : [],
    ),
  );
}

export async function colmapFiles(
  directory: string,
  { camera, keyframeSources }: RunFile,
  { map, trajectory }: ExportSubject,
  warn: Warn,
): Promise<Record<string, string>> {
  if (!camera || !keyframeSources) {
    throw new InputError('has no camera, as it comes from a graph, and COLMAP needs one. Try g2o or ply.', {
      file: directory,
    });
  }
  const file = join(directory, RUN_FILES.detections);
  const sightings = await readSightings(file);
  if (sightings.length !== keyframeSources.length || keyframeSources.some(({ pose }) => pose >= trajectory.length)) {
    throw new InputError('its files disagree on the number of keyframes, so one was changed. Run it again.', {
      file: directory,
    });
  }
  if (keyframeSources.some(({ name }) => name && /\s/.test(name))) {
    warn('COLMAP ends an image name at its first space, so spaces were written as "_". Rename the images to match.');
  }
  const views = keyframeSources.map(({ pose, frame, name }, index) => ({
    name: name?.replace(/\s/g, '_') ?? `${String(frame ?? pose).padStart(6, '0')}.png`,
    worldFromCamera: trajectory[pose].worldFromCamera,
    sightings: sightings[index],
  }));
  return formatColmap(map, camera, views);
}
