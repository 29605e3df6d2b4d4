import type { Detector } from '../../detection/detector.js';
import type { Size } from '../../io/image-size.js';
import type { Box } from '../../scene/mask.js';
import type { Config } from '../config/config.js';
import type { RunOptions } from '../run/options.js';
import type { TrackedVideo } from '../survey/tracking-video.js';
import type { LASTING_OPTIONS } from './interface.js';

/** What is known of a stream's frames before the first is taken. */
export interface FrameShape extends Size {
  /** The source's name in messages. It holds no password. */
  readonly path: string;
  readonly focalLengthHint?: number;
  /** How many frames of a recording were left out before the first. */
  readonly framesBefore?: number;
}

/** All that is fixed when a stream opens. Plain data, for the mapping thread and for the journal. */
export interface StreamPlan {
  readonly fingerprint: string;
  readonly title: string;
  /** Their paths are absolute. */
  readonly options: Pick<RunOptions, (typeof LASTING_OPTIONS)[number]>;
  /** For `run.json`. */
  readonly inputs: Readonly<Record<string, string>>;
  readonly model?: Detector['info'];
  readonly config: Config;
  readonly shape: FrameShape;
  readonly trackedSize: Size;
  readonly start: TrackedVideo['start'];
  readonly masked: readonly Box[];
  /** Whether the caller is told only what is in the frame of the earlier visit. */
  readonly keepsToMap: boolean;
}
