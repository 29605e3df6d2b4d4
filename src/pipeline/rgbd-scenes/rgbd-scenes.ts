import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { formatScores } from '../../evaluation/describe.js';
import { PAPER_SCENES } from '../../evaluation/paper-figures.js';
import type { ScenesResults, SequenceResult } from '../../evaluation/scenes-results.js';
import { scenesCsv, scenesMarkdown } from '../../evaluation/scenes-tables.js';
import { readTruth } from '../../evaluation/truth-files.js';
import {
  findScenesRoot,
  findSceneTrajectories,
  SCENE_COUNT,
  type SceneFiles,
  sceneFiles,
} from '../../io/truth/rgbd-scenes.js';
import type { TrueMap } from '../../io/truth/true-objects.js';
import { writeFileAtomically } from '../../support/atomic-write.js';
import { InputError, type Warn } from '../../support/errors.js';
import { evaluateSequence, type Sequence, type SequenceOptions } from './sequence.js';

/** The flags of `gapslam eval rgbd-scenes`. */
export interface ScenesOptions extends SequenceOptions {
  readonly root: string;
  /** A folder of trajectories with the scene's number in their names. Without it, the built-in tracker runs. */
  readonly trajectories?: string;
  /** Default: the paper's six, and any other that is present. */
  readonly scenes?: readonly number[];
}

type Skipped = ScenesResults['skipped'][number];

/** Runs the scenes that are present and saves the paper's tables in `out`. A scene that fails stops no other. */
export async function evaluateScenes({
  root,
  trajectories,
  scenes,
  ...options
}: ScenesOptions): Promise<ScenesResults> {
  const { sequences: planned, skipped } = await plan(await findScenesRoot(root), trajectories, scenes);
  if (planned.length === 0) {
    const reasons = skipped.map(({ name, reason }) => `\n  ${name}: ${reason}`).join('');
    throw new InputError(`has no scene that can be run.${reasons}`, { file: root });
  }
  const sequences: SequenceResult[] = [];
  const faults: InputError[] = [];
  for (const sequence of planned) {
    try {
      sequences.push(await evaluateSequence(sequence, await scanOf(sequence.files, options.onWarning), options));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.push(error);
      skipped.push({ name: sequence.name, reason: error.message, failed: true });
    }
  }
  if (sequences.length === 0) throw faults[0];
  const results: ScenesResults = { seed: options.seed ?? 0, sequences, skipped };
  const files = { 'results.md': scenesMarkdown(results), ...scenesCsv(results), 'results.json': formatScores(results) };
  for (const [name, text] of Object.entries(files)) await writeFileAtomically(join(options.out, name), text);
  return results;
}

async function plan(
  root: string,
  directory: string | undefined,
  wanted: readonly number[] | undefined,
): Promise<{ sequences: Sequence[]; skipped: Skipped[] }> {
  const unknown = wanted?.find((scene) => scene < 1 || scene > SCENE_COUNT);
  if (unknown !== undefined)
    throw new InputError(`there is no scene ${unknown}. Give --scenes numbers from 1 to ${SCENE_COUNT}.`);
  const all = Array.from({ length: SCENE_COUNT }, (_, index) => sceneFiles(root, index + 1));
  const chosen = all.filter(({ scene, frames }) =>
    wanted ? wanted.includes(scene) : PAPER_SCENES.includes(scene) || existsSync(frames),
  );
  const trajectories = directory === undefined ? undefined : await findSceneTrajectories(directory);
  const sequences: Sequence[] = [];
  const skipped: Skipped[] = [];
  for (const files of chosen) {
    const own = trajectories?.filter(({ scene }) => scene === files.scene);
    const missing = [files.frames, files.poses].filter((path) => !existsSync(path));
    if (missing.length === 0 && own?.length === 0)
      missing.push(`a trajectory such as ${join(directory ?? '', `${files.name}.txt`)}`);
    if (missing.length > 0)
      skipped.push({ name: files.name, reason: `missing ${missing.join(' and ')}`, failed: false });
    else if (!own) sequences.push({ name: `${files.name}-tracker`, files });
    else
      sequences.push(
        ...own.map(({ file, variant }) => ({
          name: [files.name, variant].filter(Boolean).join('-'),
          files,
          trajectory: file,
        })),
      );
  }
  return { sequences, skipped };
}

/** A damaged scan costs the scene its map scores only. */
async function scanOf({ cloud, labels }: SceneFiles, warn?: Warn): Promise<TrueMap | undefined> {
  if (!existsSync(cloud) || !existsSync(labels)) return undefined;
  try {
    return await readTruth(cloud);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn?.(`${error.message} This scene's map is not scored.`);
    return undefined;
  }
}
