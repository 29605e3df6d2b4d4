// What a saved scene holds. docs/run-folder.md describes it for other readers.
import * as z from 'zod';
import { POINT_STATE } from './elements.js';
import { CORRECTION_COUNT, LENS_TRUSTS, UNUSUAL_OPTICS } from './lens.js';
import { PATCH_SIDE } from './patch.js';

const count = z.int().nonnegative();
const size = { width: z.int().positive(), height: z.int().positive() };

export const cameraSchema = z.looseObject({
  ...size,
  fx: z.number().positive(),
  fy: z.number().positive(),
  cx: z.number(),
  cy: z.number(),
  model: z.enum(['pinhole', 'fisheye']),
  distortion: z.array(z.number()),
});

export const headerSchema = z.object({
  size: z.object(size),
  magnification: z.number().positive(),
  lens: z.object({
    given: cameraSchema,
    trust: z.enum(LENS_TRUSTS),
    rollingShutter: z.boolean(),
    unusual: z.array(z.enum(UNUSUAL_OPTICS)),
    /** Version 1 has six. */
    corrections: z.array(z.number().min(-100).max(100)).min(6).max(CORRECTION_COUNT),
  }),
  counts: z.object({
    keyframes: count,
    followers: count,
    points: count,
    patches: count,
    observations: count,
    appearances: count,
    descriptors: count,
    sightings: count,
    anchors: count.optional(),
  }),
  /** A similarity, if there was a visit before. Its scene follows the tables, from its own first line on. */
  earlierFromScene: z.array(z.number()).length(8).optional(),
  objects: z.array(
    z.looseObject({ id: count, label: z.string(), position: z.tuple([z.number(), z.number(), z.number()]) }),
  ),
});

export type Header = z.output<typeof headerSchema>;

/** Numbers in a row of each table. A similarity is a quaternion, a translation and a scale. */
export const WIDTH = {
  /** Frame, time, misfit, magnification, similarity, and from version 2 the shift. Keyframes come first, then followers. */
  view: 14,
  /** The leader and a similarity; two rows for each follower. */
  lead: 9,
  /** `ScenePoint.save`, trust, and misses (-1 once unreliable). */
  point: POINT_STATE + 2,
  /** Whether it is known, then red, green and blue. */
  colour: 4,
  /** The level, then the pixels. */
  patch: 1 + PATCH_SIDE ** 2,
  /** View, point, rank among the point's observations, patch. */
  link: 4,
  /** The measurement, then the warp. */
  measurement: 11,
  /** The view, and its number of descriptors. */
  appearance: 2,
  /** Only in version 1. Nothing needs it. */
  thumbnail: 16 * 12,
  descriptor: 8,
  /** View, object, box. */
  sighting: 6,
} as const;
