import * as z from 'zod';

const length = z.number().positive();
const count = z.number().int().min(1).max(100_000);

/** The settings of Algorithms 1 to 3, with no defaults: those depend on the kind of problem. */
export const gapSlamFields = {
  reinitialize: z.boolean().describe('Reset an uncertain landmark in the solver to its best sample (Algorithm 3).'),
  temporaryPrior: length.describe('σ of the prior that holds a landmark in the solver until it is Gaussian (length).'),
  gaussianBelow: length.describe('A landmark turns Gaussian once √λmax of its samples is under this (length).'),
  leastMove: z.number().min(0).describe('A re-initialisation must move the landmark by more than this (length).'),
  bandwidth: z.number().min(0).describe('σ of the noise that regularises resampled particles (length).'),
  perComponent: count.describe('Working samples drawn from each component of the proposal.'),
  maxComponents: count.describe('The proposal mixes at most this many measurements.'),
  workingSamples: count.min(10).describe('Working samples kept after resampling.'),
  workingViews: z
    .union([z.literal(0), count.min(2)])
    .describe('Working samples use at most this many evenly spread measurements; 0 uses all.'),
  densePaths: count.describe('K: path samples behind the dense samples.'),
  densePerPath: count.describe('M: landmark samples per path sample.'),
  solverSteps: count.describe('The most Gauss-Newton steps per update; further ones are taken only after large moves.'),
};

export type GapSlamOptions = z.infer<z.ZodObject<typeof gapSlamFields>> & {
  /** Off, there are no particles at all: the Gaussian solver alone, with the temporary priors kept. */
  readonly sampling: boolean;
  /** See {@link graphOptionsSchema}. */
  readonly guarded?: boolean;
};

/** The authors' settings for objects, in units of the scene's depth. */
export const PAPER_OBJECTS = {
  reinitialize: true,
  temporaryPrior: 3,
  gaussianBelow: 0.1,
  leastMove: 0.03,
  bandwidth: 0.02,
  perComponent: 500,
  maxComponents: 5,
  workingSamples: 500,
  workingViews: 0,
  densePaths: 100,
  densePerPath: 100,
  solverSteps: 1,
};

/** The authors' settings for Plaza1, in metres. */
export const PAPER_PLANAR: typeof PAPER_OBJECTS = {
  ...PAPER_OBJECTS,
  temporaryPrior: 50,
  gaussianBelow: 3,
  leastMove: 0.1,
  bandwidth: 0.01,
  perComponent: 200,
  workingSamples: 200,
  densePaths: 200,
};

export const graphOptionsSchema = z
  .strictObject(gapSlamFields)
  .partial()
  .extend({
    reinitialize: gapSlamFields.reinitialize.default(true),
    sampling: z.boolean().default(true).describe('Off, the Gaussian solver runs alone, with no particles.'),
    guarded: z
      .boolean()
      .default(true)
      .describe(
        'Beyond the paper: a landmark turns Gaussian only if its samples are bell-shaped, and returns to particles if the solver throws it far.',
      ),
  })
  .describe("For `gapslam solve`, in the graph's own unit. Unset values follow the paper for that kind of graph.");

export type GraphOptions = z.infer<typeof graphOptionsSchema>;
