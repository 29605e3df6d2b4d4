import * as z from 'zod';

export const adjustmentOptionsSchema = z.strictObject({
  points: z
    .boolean()
    .default(true)
    .describe(
      'Track points even when a trajectory is given, and adjust them with the objects. `--objects-only` is off.',
    ),
});

export type AdjustmentSettings = z.output<typeof adjustmentOptionsSchema>;
