import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { type ColmapModel, formatColmap } from '../../export/colmap.js';
import { colourBytes, objectColour } from '../../export/palette.js';
import type { ExportSubject } from '../../export/subject.js';
import type { Vec2 } from '../../geometry/vector.js';
import type { RunFile } from '../../io/run/run-files.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import type { MapObject } from '../../objects/results.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError, type Warn } from '../../support/errors.js';
import { checkShape, linesOf, parseJson, readText } from '../../support/text.js';
import { frameName, type ImageOptions, reopenFrames, saveFrames } from './keyframe-images.js';
import { checkTarget } from './target.js';

type KeyframeSources = NonNullable<RunFile['keyframeSources']>;

export interface ColmapRequest extends ImageOptions {
  /** The run folder. */
  readonly run: string;
  readonly out: string;
  /** The files that must not be replaced. */
  readonly inputs: readonly string[];
}

const fatesSchema = z.object({
  detections: z.array(
    z.object({
      fate: z.string().optional(),
      objectId: z.int().optional(),
      centre: z.tuple([z.number(), z.number()]).optional(),
    }),
  ),
});

const disagreement = (directory: string): InputError =>
  new InputError('its files disagree on the number of keyframes, so one was changed. Run it again.', {
    file: directory,
  });

/** For a run with no points. Beside points they would do harm: COLMAP weighs all alike, and centres are far coarser. */
async function objectsAsPoints(
  directory: string,
  objects: readonly MapObject[],
  keyframeCount: number,
): Promise<ColmapModel['points']> {
  const file = join(directory, RUN_FILES.detections);
  const lines = [...linesOf(await readText(file))].filter(({ text }) => text.trim() !== '');
  const seen = new Map(objects.map(({ id }) => [id, [] as { keyframe: number; pixel: Vec2 }[]]));
  for (const [keyframe, { text, line }] of lines.entries()) {
    const { detections } = checkShape(parseJson(text, { file, line }), fatesSchema, { file, line });
    for (const { fate, objectId = -1, centre } of detections) {
      if (fate !== 'rejected' && centre) seen.get(objectId)?.push({ keyframe, pixel: centre });
    }
  }
  if (lines.length !== keyframeCount) throw disagreement(directory);
  return objects.map(({ id, position }, index) => ({
    ...{ id, position, colour: colourBytes(objectColour(index)) },
    sightings: seen.get(id) ?? [],
  }));
}

function namesOfOriginals(sources: KeyframeSources, warn: Warn): string[] {
  if (sources.some(({ name }) => name && /\s/.test(name))) {
    warn('COLMAP ends an image name at its first space, so spaces were written as "_". Rename the images to match.');
  }
  return sources.map(({ pose, frame, name }) => name?.replace(/\s/g, '_') ?? frameName(frame ?? pose, 'png'));
}

/** Writes a text model in `out`; or, with the images, the `images/` and `sparse/0/` that trainers look for. */
export async function writeColmap(
  request: ColmapRequest,
  run: RunFile,
  { map, trajectory, points: scenePoints }: ExportSubject,
  warn: Warn,
): Promise<void> {
  const { camera, keyframeSources: sources } = run;
  if (!camera || !sources) {
    throw new InputError('has no camera, as it comes from a graph, and COLMAP needs one. Try g2o or ply.', {
      file: request.run,
    });
  }
  if (sources.some(({ pose }) => pose >= trajectory.length)) throw disagreement(request.run);
  const folder = request.images ? join(request.out, 'sparse', '0') : request.out;
  for (const name of ['cameras.txt', 'images.txt', 'points3D.txt']) {
    checkTarget(join(folder, name), request.run, request.inputs);
  }
  const points =
    scenePoints.length > 0
      ? scenePoints.map((point, index) => ({ ...point, id: index + 1 }))
      : await objectsAsPoints(request.run, map.objects, sources.length);

  let names: (string | undefined)[];
  if (request.images) {
    const frames = await reopenFrames(run, camera, request);
    const wanted = sources.flatMap(({ frame }) => frame ?? []);
    const saved = await saveFrames(frames, wanted, join(request.out, 'images'));
    // Two poses can share a frame, and a name must stand once.
    names = sources.map(({ frame = -1 }) => (saved.delete(frame) ? frameName(frame, 'jpg') : undefined));
    if (scenePoints.length === 0) warn("This run has no points, so the model holds only the objects' centres.");
  } else {
    names = namesOfOriginals(sources, warn);
  }
  const images = new Map(
    names.flatMap((name, keyframe) =>
      name ? [[keyframe, { name, worldFromCamera: trajectory[sources[keyframe].pose].worldFromCamera }] as const] : [],
    ),
  );
  for (const [name, text] of Object.entries(formatColmap({ units: map.units, camera, images, points }))) {
    await writeFileAtomically(join(folder, name), text);
  }
  if (existsSync(join(folder, 'images.bin')))
    warn(`${folder} also holds a binary model, which COLMAP will read instead.`);
}
