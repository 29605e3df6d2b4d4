import * as z from 'zod';

const positive = z.number().positive();

/** Pixels are those of the tracked image, which `maxPixels` may have reduced. */
export const trackerOptionsSchema = z.strictObject({
  calibration: z
    .enum(['refine', 'fixed'])
    .default('refine')
    .describe('Whether focal length, principal point and radial distortion are fitted to the video, or stay as given.'),
  followZoom: z.boolean().default(true).describe('Follow a focal length that changes during the video.'),
  followStabiliser: z
    .boolean()
    .default(true)
    .describe('Follow the principal point where electronic stabilisation moves it.'),
  rollingShutter: z.boolean().default(true).describe('Fit the delay between the first and the last row of a frame.'),
  fieldOfView: positive
    .lt(170)
    .default(66)
    .describe('The first guess with no camera and no metadata, across the longer side (degrees). This is a phone’s.'),
  maxPixels: z
    .int()
    .min(96 * 96)
    .default(640 * 480)
    .describe('Larger frames are reduced to this area for tracking.'),
  findFixedRegions: z
    .boolean()
    .default(true)
    .describe('Look for what moves with the camera, such as text or a bonnet, and ignore it.'),
  keyframesPerSecond: positive
    .default(5)
    .describe(
      'How many frames a second get a row in trajectory.txt, and may get detections. The tracker maps from fewer of them in slow motion, and from more in fast.',
    ),
  features: z.int().min(50).default(500).describe('How many points are followed at once. Time grows in proportion.'),
  spacing: positive.default(7).describe('The least distance between two features (pixels).'),
  minCorrelation: positive
    .max(0.97)
    .default(0.88)
    .describe(
      'A track ends when its correlation with its first patch falls under this. Noisy frames are allowed 0.08 less.',
    ),
  minParallax: positive
    .default(3.5)
    .describe('How much motion a turn must leave unexplained before depth is estimated (pixels).'),
  window: z
    .int()
    .min(2)
    .default(8)
    .describe('How many keyframes are adjusted with each new one: the latest, and those that see most of the same.'),
  maxSkipped: z
    .int()
    .min(0)
    .default(3)
    .describe('How many frames in a row may be unusable, as in a flash or a jolt, before tracking counts as lost.'),
  closeLoops: z.boolean().default(true).describe('Look for places that were seen before, while tracking.'),
  minRecognized: z
    .int()
    .min(10)
    .default(35)
    .describe('How many patches must be found again to recognise a place. Raise it where the texture repeats.'),
  crowding: z
    .number()
    .min(10)
    .default(60)
    .describe(
      'Keyframes are thinned where their points are, on average, seen from more keyframes than this, or half as many in a large scene.',
    ),
});

export type TrackerOptions = z.output<typeof trackerOptionsSchema>;
