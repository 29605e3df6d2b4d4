import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { presentObjects } from '../../export/changes.js';
import { colourBytes, objectColour } from '../../export/drawing/palette.js';
import { type ColmapModel, formatColmap } from '../../export/formats/colmap.js';
import type { ExportSubject } from '../../export/subject.js';
import type { Camera } from '../../geometry/camera.js';
import type { Vec2 } from '../../geometry/vector.js';
import type { FrameSource } from '../../io/frames/frames.js';
import type { RunFile } from '../../io/run/run-files.js';
import { RUN_FILES } from '../../io/run/run-folder.js';
import type { MapObject } from '../../objects/results.js';
import type { MapPoint } from '../../scene/map-point.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError, type Warn } from '../../support/errors.js';
import { checkShape, linesOf, parseJson, readText } from '../../support/text.js';
import { ColourCheck } from './colour-check.js';
import {
  frameName,
  type ImageOptions,
  type KeyframeSources,
  locateFrames,
  reopenFrames,
  saveFrames,
  WRONG_FRAMES_CURE,
} from './keyframe-images.js';
import { checkTarget } from './target.js';

export interface ColmapRequest extends ImageOptions {
  /** The run folder. */
  readonly run: string;
  readonly out: string;
  /** The files that must not be replaced. */
  readonly inputs: readonly string[];
}

const keyframeSchema = z.object({
  frame: z.int().optional(),
  detections: z.array(
    z.object({
      fate: z.string().optional(),
      objectId: z.int().optional(),
      centre: z.tuple([z.number(), z.number()]).optional(),
    }),
  ),
});

type LoggedKeyframe = z.output<typeof keyframeSchema>;

/**
 * Our adjustment is robust to stray sightings and COLMAP's is not, so they are dropped at its own mapper's limit:
 * 4 pixels, or as large a share of an image that is over 1280 pixels long.
 */
const maxErrorFor = ({ width, height }: Camera): number => 4 * Math.max(1, Math.max(width, height) / 1280);

async function readKeyframes(directory: string): Promise<LoggedKeyframe[]> {
  const file = join(directory, RUN_FILES.detections);
  const lines = [...linesOf(await readText(file))].filter(({ text }) => text.trim() !== '');
  return lines.map(({ text, line }) => checkShape(parseJson(text, { file, line }), keyframeSchema, { file, line }));
}

/** For a run with no points. Beside points they would do harm: COLMAP weighs all alike, and centres are far coarser. */
function objectsAsPoints(objects: readonly MapObject[], keyframes: readonly LoggedKeyframe[]): ColmapModel['points'] {
  const seen = new Map(objects.map(({ id }) => [id, [] as { keyframe: number; pixel: Vec2 }[]]));
  for (const [keyframe, { detections }] of keyframes.entries()) {
    for (const { fate, objectId = -1, centre } of detections) {
      if (fate !== 'rejected' && centre) seen.get(objectId)?.push({ keyframe, pixel: centre });
    }
  }
  return presentObjects(objects).map(([index, { id, position }]) => ({
    ...{ id, position, colour: colourBytes(objectColour(index)) },
    sightings: seen.get(id) ?? [],
  }));
}

/** The name of each keyframe's image, where it has one. */
async function writeImages(
  frames: FrameSource,
  sources: KeyframeSources,
  request: ColmapRequest,
  points: readonly MapPoint[],
  warn: Warn,
): Promise<(string | undefined)[]> {
  const indices = locateFrames(frames, sources);
  const names: (string | undefined)[] = sources.map(() => undefined);
  const check = new ColourCheck(points);
  for await (const { index, image, name } of saveFrames(
    frames,
    indices.flatMap((index) => index ?? []),
    join(request.out, 'images'),
  )) {
    // Two poses can share a frame, and a name must stand once.
    const keyframe = indices.indexOf(index);
    names[keyframe] = name;
    check.add(keyframe, image);
  }
  if (check.fails())
    warn(`The images of ${frames.path} do not match the colours of the run's points. ${WRONG_FRAMES_CURE}`);
  if (points.length === 0) warn("This run has no points, so the model holds only the objects' centres.");
  return names;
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
  { map, trajectory, points }: ExportSubject,
  warn: Warn,
): Promise<void> {
  const { camera, keyframeSources: recorded } = run;
  if (!camera || !recorded) {
    throw new InputError('has no camera, as it comes from a graph, and COLMAP needs one. Try g2o or ply.', {
      file: request.run,
    });
  }
  const keyframes = await readKeyframes(request.run);
  if (keyframes.length !== recorded.length || recorded.some(({ pose }) => pose >= trajectory.length)) {
    throw new InputError('its files disagree on the number of keyframes, so one was changed. Run it again.', {
      file: request.run,
    });
  }
  // A source counts frames, and the run's own detections have the numbers in their names.
  const sources = recorded.map((source, at) => ({
    ...source,
    frame: (run.inputs.detections ? undefined : keyframes[at].frame) ?? source.frame,
  }));
  const folder = request.images ? join(request.out, 'sparse', '0') : request.out;
  for (const name of ['cameras.txt', 'images.txt', 'points3D.txt']) {
    checkTarget(join(folder, name), request.run, request.inputs);
  }
  const landmarks =
    points.length > 0
      ? { points: points.map((point, index) => ({ ...point, id: index + 1 })), maxError: maxErrorFor(camera) }
      : { points: objectsAsPoints(map.objects, keyframes) };
  const names = request.images
    ? await writeImages(await reopenFrames(run, camera, request), sources, request, points, warn)
    : namesOfOriginals(sources, warn);
  const images = new Map(
    names.flatMap((name, keyframe) =>
      name ? [[keyframe, { name, worldFromCamera: trajectory[sources[keyframe].pose].worldFromCamera }] as const] : [],
    ),
  );
  for (const [name, text] of Object.entries(formatColmap({ units: map.units, camera, images, ...landmarks }))) {
    await writeFileAtomically(join(folder, name), text);
  }
  if (existsSync(join(folder, 'images.bin')))
    warn(`${folder} also holds a binary model, which COLMAP will read instead.`);
}
