import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { RUN_FILES, readRunFolder } from '../io/run/run-folder.js';
import type { Album } from './change-pictures.js';
import { embeddedData } from './html.js';
import { clockOrigin } from './verdict.js';

const number = z.number();
const picture = z
  .string()
  .regex(/^data:image\/jpeg;base64,/)
  .optional();

/** The part of `ReportData` that every release has written alike. */
const storedSchema = z.object({
  objects: z.array(z.object({ id: number, crop: picture })),
  steps: z.array(
    z.object({
      time: number,
      refinedPose: z.object({
        rotation: z.tuple([number, number, number, number]),
        translation: z.tuple([number, number, number]),
      }),
      image: picture,
      detections: z.array(
        z.object({
          box: z.tuple([number, number, number, number]),
          score: number,
          final: z.object({ fate: z.string(), objectId: number.optional() }),
        }),
      ),
    }),
  ),
});

export interface EarlierReport {
  readonly album?: Album;
  /** Each object's picture, by id. */
  readonly crops: ReadonlyMap<number, string>;
  readonly problem?: string;
}

/** The pictures of an earlier visit. Its video may be long gone, but its report holds keyframes. */
export async function readEarlierReport(folder: string): Promise<EarlierReport> {
  try {
    const { run, trajectory } = await readRunFolder(folder);
    const html = await readFile(join(folder, RUN_FILES.report), 'utf8');
    const { objects, steps } = storedSchema.parse(JSON.parse(embeddedData(html) ?? ''));
    const origin = clockOrigin(trajectory, run.quality);
    return {
      album: run.camera && { camera: run.camera, steps: steps.map((step) => ({ ...step, time: origin + step.time })) },
      crops: new Map(objects.flatMap(({ id, crop }) => (crop ? [[id, crop]] : []))),
    };
  } catch {
    const problem = `There are no pictures from before: the earlier visit's ${RUN_FILES.report} is missing or damaged.`;
    return { crops: new Map(), problem };
  }
}
