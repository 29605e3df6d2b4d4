export const PATCH_SIDE = 15;
/** Of the image pyramid. */
export const LEVELS = 5;

/** A feature as it first looked: a square of grey levels from one level of the image pyramid. */
export interface Patch {
  readonly level: number;
  readonly pixels: Uint8Array;
}
