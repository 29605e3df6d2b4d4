import * as z from 'zod';
import { gapSlamFields as fields, graphOptionsSchema, PAPER_OBJECTS } from '../gapslam/options.js';
import { InputError } from '../support/errors.js';
import { shapeOptionsSchema } from './shapes/options.js';

const positive = z.number().positive();
const share = z.number().min(0).max(1);
const count = z.number().int().min(1);
const flag = (value: boolean, description: string): z.ZodDefault<z.ZodBoolean> =>
  z.boolean().default(value).describe(description);

const detections = z.strictObject({
  minScore: share.default(0.3).describe('Detections must score over this.'),
});

const keyframes = z.strictObject({
  select: z
    .enum(['auto', 'all', 'motion'])
    .default('auto')
    .describe('Which poses are keyframes. `auto` chooses by motion when there are over 8 poses a second, else all.'),
  perSecond: positive.default(4).describe('Keyframes chosen by motion come this often at the typical speed.'),
});

const preprocessing = z.strictObject({
  enabled: flag(true, 'Off, every detection is used, with the plain deviation of its mask as its noise.'),
  smallMask: share
    .default(0.1)
    .describe('Of two detections whose boxes meet, drop one whose mask is under this share of the other. 0 is off.'),
  overlap: share
    .default(0.1)
    .describe('… or one that fills less of the shared box, if that box is over this share of its mask. 1 is off.'),
  occlusion: z
    .enum(['reject', 'downweight'])
    .default('downweight')
    .describe('What happens to a detection that those two rules find occluded.'),
  dropBorderCut: flag(true, 'Drop detections that touch the border of the image.'),
  mergeRepeats: flag(true, 'Treat detections with nearly the same box as one object with several labels.'),
});

const association = z.strictObject({
  confidence: share.lt(1).gt(0).default(0.99).describe('The level of the χ² gate.'),
  searchRadius: positive.default(150).describe('Candidates project within this of the detection (pixels at 640×480).'),
  bySamples: flag(true, 'Try the particles when the Gaussian gate accepts no object.'),
  sampleShare: share.default(0.1).describe("The share of an object's particles that must fall in the box."),
  voteLabels: flag(true, 'Let a detection join an object of another label, and name each object by vote.'),
  findJumps: flag(
    true,
    'When a keyframe loses most objects at once, test whether the odometry jumped. Even out a trajectory whose frames leap to and fro.',
  ),
  cautious: flag(
    true,
    'Start new objects at the scene depth, compare apparent sizes, leave ambiguous matches to the last pass, and recognise long-unseen, uncertain objects only in groups.',
  ),
});

const noise = z.strictObject({
  sceneDepth: positive
    .optional()
    .describe("The unit of the other lengths, in the trajectory's unit. Unset: the median depth of the first objects."),
  firstPose: positive.default(1e-5).describe('σ of the first pose on each axis (radians and scene depths).'),
  rotation: positive.default(0.3).describe('σ of the odometry per keyframe (degrees).'),
  translation: positive.default(0.004).describe('σ of the odometry per keyframe (scene depths).'),
  scaleDrift: z
    .number()
    .min(0)
    .default(0.006)
    .describe('σ of the change in log scale per keyframe. 0 fixes the scale.'),
  measurement: positive.default(0.5).describe("σ of a mask's centre, as a multiple of the mask's deviation."),
  minPixels: positive.default(5).describe("The least σ of a mask's centre (pixels at 640×480)."),
  robust: flag(true, 'Bound the pull of an outlying detection with a Huber kernel.'),
});

const inference = z.strictObject({
  reinitialize: fields.reinitialize.default(true),
  temporaryPrior: fields.temporaryPrior.default(PAPER_OBJECTS.temporaryPrior),
  gaussianBelow: fields.gaussianBelow.default(PAPER_OBJECTS.gaussianBelow),
  leastMove: fields.leastMove.default(PAPER_OBJECTS.leastMove),
  bandwidth: fields.bandwidth.default(0.005),
  perComponent: fields.perComponent.default(100),
  maxComponents: fields.maxComponents.default(3),
  workingSamples: fields.workingSamples.default(200),
  workingViews: fields.workingViews.default(8),
  densePaths: fields.densePaths.default(PAPER_OBJECTS.densePaths),
  densePerPath: fields.densePerPath.default(PAPER_OBJECTS.densePerPath),
  solverSteps: fields.solverSteps.default(1),
  lag: z
    .number()
    .int()
    .min(0)
    .default(400)
    .describe(
      'Online, poses and objects older than this many keyframes are held still and left to the last pass. 0 keeps all.',
    ),
  minDepth: positive.default(0.1).describe('The nearest depth at which a new object is proposed (scene depths).'),
  maxDepth: positive.default(5).describe('The farthest (scene depths).'),
});

const refinement = z.strictObject({
  enabled: flag(true, 'Run the last pass. Off, the online estimate is only converged, and nothing below applies.'),
  calibrate: flag(true, 'Estimate the noise from the run. Off, the odometry keeps a third of the σ under `noise`.'),
  correlatedErrors: flag(true, "Model the drift of a mask's centre with the viewpoint."),
  steadyDrift: flag(true, 'Model odometry that errs the same way for many keyframes.'),
  outlines: flag(
    true,
    "Use each object's ellipsoid to correct centres for perspective, and to distrust masks that are cut short.",
  ),
  validate: flag(
    true,
    'Keep a correction only where held-out objects support it, and only as far as it is sure to help.',
  ),
  closeLoops: flag(
    true,
    'Recognise groups of objects that were seen before, outside the gate: also online, with `association.cautious`.',
  ),
  reassociate: flag(true, 'Match every detection again to the refined map.'),
  minObservations: z.number().int().min(1).default(5).describe('An object needs this many detections to be kept.'),
  rounds: count.default(5).describe('The most rounds of estimating the noise, solving and matching again.'),
  matchGate: positive
    .default(14)
    .describe(
      "A detection joins an object if the χ² of its centre and size, less 2 ln of its label's chance, is under this.",
    ),
  loopEvidence: positive
    .default(6)
    .describe('A group of objects counts as seen before if ln(odds against a chance resemblance) is over this.'),
  jumpChance: share
    .gt(0)
    .lt(1)
    .default(6e-6)
    .describe('The prior chance of a jump in a step of usual pace. A jump must lower χ² by −2 ln of this.'),
  pivot: z
    .number()
    .min(0)
    .default(0.5)
    .describe(
      "The odometry's errors turn and scale about a point this far ahead (scene depths). 0 suits wheels or an IMU.",
    ),
  viewpointAngle: positive
    .min(1)
    .default(15)
    .describe("The errors of an object's centre in two views correlate as exp(−angle between them / this) (degrees)."),
  largeAbove: positive
    .default(12.6)
    .describe(
      'An object whose radius / depth is over this is flagged `large`, and has a ninth of the weight (degrees).',
    ),
  caution: positive
    .default(0.7)
    .describe(
      "The path is solved with this multiple of the odometry's estimated σ, which the objects' own errors inflate.",
    ),
  validationGroups: count.min(2).default(6).describe('Objects are held out in this many groups. Each costs a solve.'),
  leastSupport: z
    .number()
    .min(0)
    .default(3)
    .describe(
      'A step is corrected if Σ ±√|ln likelihood ratio| / √N is over this, for the N held-out objects that span it.',
    ),
  safetyMargin: z
    .number()
    .min(0)
    .default(2.2)
    .describe('Of a correction with relative error σ, the share 2 (1 − this × σ) is kept, from 0 to 1.'),
  sharedErrors: share
    .default(0.2)
    .describe("The correlation of different objects' errors. What N objects say has its variance times 1 + this × N."),
  unseenDrift: z
    .strictObject({
      rotation: positive.default(0.02).describe('Degrees per keyframe.'),
      translation: positive.default(0.0002).describe('Scene depths per keyframe.'),
      scaleDrift: positive.default(0.0007).describe('Log scale per keyframe.'),
    })
    .describe('σ of the steady drift that stated uncertainties allow for, wherever the objects cannot rule it out.')
    .prefault({}),
  centreAmbiguity: share
    .default(0.1)
    .describe("(This × an object's radius)² is added to its variance on each axis: outlines fix a centre no better."),
});

/** Every setting of the estimator. Lengths are in scene depths, so that no unit of the trajectory is assumed. */
export const slamOptionsSchema = z.strictObject({
  detections: detections.prefault({}),
  keyframes: keyframes.prefault({}),
  preprocessing: preprocessing.prefault({}),
  association: association.prefault({}),
  noise: noise.prefault({}),
  inference: inference
    .refine(({ minDepth, maxDepth }) => minDepth < maxDepth, { path: ['maxDepth'], error: 'must exceed minDepth' })
    .prefault({}),
  refinement: refinement.prefault({}),
  shapes: shapeOptionsSchema.prefault({}),
  graph: graphOptionsSchema.prefault({}),
});

export type SlamOptions = z.output<typeof slamOptionsSchema>;
export type SlamOptionsInput = z.input<typeof slamOptionsSchema>;

const OTHER_SECTIONS = ['detector', 'tracker', 'adjustment'];

/** Checks settings that a program gave. The other sections of a whole configuration may come along. */
export function parseSlamOptions(options: SlamOptionsInput): SlamOptions {
  const parsed = slamOptionsSchema.safeParse(
    Object.fromEntries(Object.entries(options).filter(([key]) => !OTHER_SECTIONS.includes(key))),
  );
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => `${path.join('.') || 'top level'}: ${message}`);
  throw new InputError(`wrong settings (${faults.join('; ')}). The keys are listed in docs/configuration.md.`);
}
