import * as z from 'zod';

export const shapeOptionsSchema = z.strictObject({
  enabled: z
    .boolean()
    .default(true)
    .describe('Once the path is known, map from every mask, cut ones too, and give each object a box.'),
});

export type ShapeOptions = z.output<typeof shapeOptionsSchema>;
