import type { Detection } from '../scene/detection.js';
import type { Image } from '../support/image.js';

/** Finds objects in images. Implement it to plug in a detector of your own. */
export interface Detector {
  readonly info: {
    readonly name: string;
    /** Identifies the weights: saved detections are re-used only while it stays the same. */
    readonly sha256: string;
    readonly layout?: string;
    readonly runtime?: string;
  };
  /** Every label that the model knows. */
  readonly labels: readonly string[];
  /** How many calls of `detect` can make progress at once; 1 if absent. */
  readonly concurrency?: number;
  /** Leave the image unchanged until the result has come. */
  detect(image: Image): Promise<Detection[]>;
  close(): Promise<void>;
}
