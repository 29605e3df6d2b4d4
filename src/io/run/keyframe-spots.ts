import * as z from 'zod';
import type { TimedPose } from '../../geometry/se3.js';
import type { Spot } from '../../objects/changes/visit.js';
import { InputError } from '../../support/errors.js';
import { checkShape, linesOf, parseJson, readText } from '../../support/text.js';
import type { RunFolder } from './run-folder.js';

/** A keyframe of a finished run: its refined pose, and each detection with the object that it went to. */
export interface KeyframeSpots extends TimedPose {
  /** As the run's scene counts its frames. */
  readonly frame?: number;
  readonly spots: readonly Spot[];
}

const lineSchema = z.object({
  detections: z.array(
    z.object({
      label: z.string(),
      box: z.tuple([z.number(), z.number(), z.number(), z.number()]),
      objectId: z.int().nonnegative().optional(),
    }),
  ),
});

/** Reads a run's own `detections.jsonl`, which has a line for each keyframe, and leaves the masks packed. */
export async function readKeyframeSpots(file: string, { run, trajectory }: RunFolder): Promise<KeyframeSpots[]> {
  const { keyframeSources = [], framesBefore = 0 } = run;
  const lines = [...linesOf(await readText(file))]
    .filter(({ text }) => text.trim() !== '')
    .map(({ text, line }) => checkShape(parseJson(text, { file, line }), lineSchema, { file, line }));
  if (keyframeSources.length === 0) return [];
  if (lines.length !== keyframeSources.length || keyframeSources.some(({ pose }) => pose >= trajectory.length)) {
    const counts = `${lines.length} lines, for ${keyframeSources.length} keyframes and ${trajectory.length} poses`;
    throw new InputError(`does not belong to the run beside it: ${counts}. Restore the folder, or make it again.`, {
      file,
    });
  }
  return keyframeSources.map(({ pose, frame }, index) => ({
    ...trajectory[pose],
    frame: frame === undefined ? undefined : frame - framesBefore,
    spots: lines[index].detections,
  }));
}
