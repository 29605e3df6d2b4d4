import * as z from 'zod';

const vector = z.tuple([z.number(), z.number(), z.number()]).readonly();

/** How a map's scale and up were fixed. Absent from a map that is still in the frame of the input trajectory. */
export const mapFrameSchema = z.object({
  mapFromInput: z
    .object({
      rotation: z.tuple([z.number(), z.number(), z.number(), z.number()]).readonly().describe('x, y, z, w.'),
      translation: vector,
      scale: z.number().positive(),
    })
    .describe("Takes a point of the input trajectory's frame to the map's: scale · rotation · point + translation."),
  scale: z
    .object({
      source: z.enum(['distance', 'size', 'reference', 'typical-sizes', 'factor']),
      relativeSigma: z
        .number()
        .nonnegative()
        .optional()
        .describe("The scale's standard deviation as a fraction of it. The covariances do not include it."),
    })
    .optional()
    .describe('Where the metres come from.'),
  up: z
    .object({ source: z.enum(['scene', 'cameras', 'objects', 'given']) })
    .optional()
    .describe('Present when +z points up. From `scene` or `cameras` it is an estimate.'),
});

export type MapFrame = z.infer<typeof mapFrameSchema>;
