import type { Vec2, Vec3 } from '../geometry/vector.js';

/** Red, green and blue, from 0 to 255. */
export type Colour = readonly [number, number, number];

/** A well-measured point of the scene, as the object map, the viewer and the exports get it. */
export interface MapPoint {
  readonly position: Vec3;
  readonly colour: Colour;
  /**
   * Where the run's keyframes saw it: an index into them, and a pixel of the full-size image as a global shutter
   * would have taken it. It may be empty, since the scene also has views that are no keyframes of the run.
   */
  readonly sightings: readonly { readonly keyframe: number; readonly pixel: Vec2 }[];
}
