import type { Box } from '../../scene/mask.js';

/** A whole keyframe of an earlier visit, from its report. */
export interface EarlierPicture {
  readonly jpeg: Buffer;
  /** In the JPEG's pixels: the object, or its empty place. */
  readonly box: Box;
}

/** What the report of a later visit needs beyond its own keyframes. All go by object id. */
export interface VisitPictures {
  readonly before: ReadonlyMap<number, EarlierPicture>;
  /** An index into this run's keyframes, whose image the report holds, and a box in the camera's pixels. */
  readonly after: ReadonlyMap<number, { readonly keyframe: number; readonly box: Box }>;
  /** The earlier report's picture of each object, as a data URL, for those that this visit has none of. */
  readonly crops: ReadonlyMap<number, string>;
}
