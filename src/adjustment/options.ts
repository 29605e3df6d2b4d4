import * as z from 'zod';

export const adjustmentOptionsSchema = z.strictObject({
  points: z
    .boolean()
    .default(true)
    .describe(
      'Track points even when a trajectory is given, and adjust them with the objects. `--objects-only` is off.',
    ),
  iterations: z.int().min(1).default(20).describe('The most steps that one adjustment of the whole scene takes.'),
  mostStrain: z
    .number()
    .min(1)
    .default(1.3)
    .describe(
      'Points lose weight until the objects’ cost on the joint path is at most this many times that on their own.',
    ),
});

export type AdjustmentSettings = z.output<typeof adjustmentOptionsSchema>;
