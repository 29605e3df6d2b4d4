import { distance } from '../../src/geometry/vector.js';
import type { MapFile } from '../../src/io/run/run-files.js';
import { readTrueObjects } from '../../src/io/truth/true-objects.js';
import type { MapObject } from '../../src/objects/results.js';
import { type ExportOptions, exportRun } from '../../src/pipeline/export/export.js';
import { run } from '../../src/pipeline/run/run.js';
import { sharedFile } from '../shared-data.js';

/** Errors are fractions of the true value. */
export interface ScaleFigures {
  /** Of each distance between two objects other than the bowls, after the bowls' true distance fixed the scale. */
  readonly distanceErrors: readonly { readonly pair: string; readonly error: number }[];
  /** Of the scale from typical sizes, against the scale that aligns the path with the true one. */
  readonly typical: { readonly error: number; readonly relativeSigma: number };
}

/** Metres within which a mapped object is taken to be a true one. */
const SAME_OBJECT = 0.05;

/** Metres. Furniture's true centres are too rough to measure by. */
const SMALL = 0.3;

const sceneFile = (name: string): string => sharedFile('data', 'rgbd-scenes-v2', name);

export async function runScene01(trajectory: 'a' | 'b', out: string, cache?: string, seed = 0): Promise<void> {
  await run({
    ...{ input: sceneFile('scene_01.mp4'), camera: sceneFile('camera.yaml'), groundTruth: sceneFile('pc/01.pose') },
    trajectory: sceneFile(`trajectories/scene_01-orbslam3-${trajectory}.txt`),
    ...{ model: sharedFile('models', 'yolo26n-seg.onnx'), out, cache, seed, force: true },
  });
}

const mapOf = async (runFolder: string, options: Partial<ExportOptions>): Promise<MapFile> =>
  (await exportRun({ run: runFolder, format: 'json', ...options })).map;

export async function measureTypicalScale(runFolder: string, truePath: string): Promise<ScaleFigures['typical']> {
  const { frame } = await mapOf(runFolder, { scaleTypical: true });
  const aligned = await mapOf(runFolder, { scaleReference: truePath });
  const error = (frame?.mapFromInput.scale ?? Number.NaN) / (aligned.frame?.mapFromInput.scale ?? Number.NaN) - 1;
  return { error, relativeSigma: frame?.scale?.relativeSigma ?? Number.NaN };
}

/** The true path serves only to tell which mapped object is which, and to score the typical sizes. */
export async function measureScale(runFolder: string): Promise<ScaleFigures> {
  const truePath = sceneFile('pc/01.pose');
  const aligned = await mapOf(runFolder, { scaleReference: truePath });
  const listed = await readTrueObjects(sceneFile('scene_01.boxes.json'));
  const found = listed
    .filter(({ box }) => box && Math.max(...box.size) < SMALL)
    .flatMap((truth) => {
      const isIt = ({ gaussian, position }: MapObject): boolean =>
        gaussian && distance(position, truth.position) < SAME_OBJECT;
      const index = aligned.objects.findIndex(isIt);
      return index < 0 ? [] : [{ ...truth, index, id: aligned.objects[index].id }];
    });
  const bowls = found.filter(({ label }) => label === 'bowl');
  if (bowls.length < 2) throw new Error(`${runFolder} lacks one of the two bowls`);
  const { objects } = await mapOf(runFolder, {
    scaleDistance: `${bowls[0].id},${bowls[1].id}=${distance(bowls[0].position, bowls[1].position)}`,
  });
  const distanceErrors = found.flatMap((a, at) =>
    found
      .slice(at + 1)
      .filter((b) => a.label !== b.label)
      .map((b) => ({
        pair: `${a.label} #${a.id} to ${b.label} #${b.id}`,
        error: distance(objects[a.index].position, objects[b.index].position) / distance(a.position, b.position) - 1,
      })),
  );
  return { distanceErrors, typical: await measureTypicalScale(runFolder, truePath) };
}
