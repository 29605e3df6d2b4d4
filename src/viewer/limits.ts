/** What a report holds at most, however long the run. docs/viewer.md states these. */
export const REPORT_LIMITS = {
  /** Stops on the timeline. */
  steps: 200,
  /** Images held while the run lasts. Those that are not on the timeline serve only as a source of crops. */
  heldImages: 598,
  /** JPEG bytes, shared among the timeline's images. */
  imageBytes: 4_500_000,
  /** Characters of run-length masks, shared among the steps. */
  maskCharacters: 1_500_000,
  detectionsPerStep: 40,
  beliefsPerStep: 80,
  particlesPerSnapshot: 400,
  particlesPerObject: 3000,
  /** On the timeline, and as many again in the final map. */
  particles: 100_000,
  objects: 2000,
  crops: 400,
  /** Changes that get pictures from before and after. */
  changes: 60,
  pathPoses: 4000,
  sparsePoints: 50_000,
  plotPoints: 600,
  warnings: 100,
} as const;

/** What a live page is given at most, beside the limits above. */
export const LIVE_LIMITS = {
  /** The newest keyframes, which make the timeline. */
  steps: 120,
  /** For each picture. */
  imageBytes: 45_000,
  maskCharacters: 20_000,
  particlesPerStep: 1500,
  particles: 8000,
  points: 20_000,
} as const;
