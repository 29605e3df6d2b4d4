import type { FrameSource } from '../../io/frames/frames.js';
import type { Detection } from '../../scene/detection.js';
import type { Box } from '../../scene/mask.js';
import type { Warn } from '../../support/errors.js';
import type { Config } from '../config/config.js';
import { DetectionFeed, type DetectionStream } from './detection-feed.js';
import { findFixedRegions } from './fixed-regions.js';
import { neverMoves } from './tracking-summary.js';
import { type TrackedVideo, type TrackVideoOptions, trackVideo } from './tracking-video.js';

export type Detections = ReadonlyMap<number, readonly Detection[]>;

/** What it takes to make one scene of the tracker's. */
export interface JoinOptions {
  readonly config: Config;
  readonly seed?: number;
  /** Which labels belong in the map. */
  readonly isWanted: (label: string) => boolean;
  readonly warn: Warn;
}

export interface SurveyOptions extends JoinOptions, Omit<TrackVideoOptions, 'detectionsAt' | 'keyframes' | 'tracker'> {
  /** What is in each of these frames, people included. Frames of which that cannot be known are left out. */
  readonly detect: (frames: readonly number[]) => DetectionStream;
  /** What the user marked to be ignored. */
  readonly masked?: readonly Box[];
}

/** What the tracker and the detector made of a recording. */
export interface Watched {
  readonly tracked: TrackedVideo;
  readonly detections: Detections;
  readonly fixedRegions: Box[];
}

/** Detects in some keyframes while it tracks. A camera that never moves is refused, unless its poses are known. */
export async function watch(
  frames: FrameSource,
  keyframes: readonly number[],
  detected: readonly number[],
  options: SurveyOptions,
  hasPoses: boolean,
): Promise<Watched> {
  const { tracker } = options.config;
  const feed = new DetectionFeed(options.detect(detected));
  try {
    const { regions: ignored, isStill } = await findFixedRegions(frames, tracker, options.signal, options.masked);
    if (isStill && !hasPoses) throw neverMoves(frames);
    const tracked = await trackVideo(frames, {
      ...options,
      tracker,
      keyframes,
      ignored,
      detectionsAt: (frame) => feed.at(frame),
      // One stage at a time is reported, and the detector's ends first.
      onProgress: (progress) => feed.hasEnded && options.onProgress?.(progress),
    });
    return { tracked, detections: await feed.all(), fixedRegions: ignored.boxes(frames) };
  } finally {
    await feed.stop();
  }
}
