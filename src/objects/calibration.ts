/** Keyframes from `from` to `to`, both included. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

/** What the last pass learnt about the input and about its own result. Lengths are in scene depths. */
export interface PassRecord extends Readonly<Record<string, unknown>> {
  /** The keyframes at which the odometry jumped. */
  readonly jumps?: readonly number[];
  readonly loops?: readonly (Stretch & { readonly objects: number })[];
  /** The stretches that stay as given, each with the size of the correction that the objects asked for. */
  readonly withdrawn?: readonly (Stretch & { readonly size: number })[];
  /** The stretches in which no mapped object was seen. */
  readonly unsupported?: readonly Stretch[];
  /** The root mean square error to expect of the path. */
  readonly pathDeviation?: number;
}

export interface Calibration extends PassRecord {
  /** The unit of the other lengths, in that of the poses given. */
  readonly sceneDepth?: number;
}
