import { availableParallelism } from 'node:os';
import { setImmediate } from 'node:timers/promises';
import type { FrameRequest } from '../../io/frames/frame-source.js';
import type { Frame, FrameSource } from '../../io/frames/frames.js';
import { withColour } from '../../io/frames/with-colour.js';
import type { Detection } from '../../scene/detection.js';
import type { Box } from '../../scene/mask.js';
import type { Warn } from '../../support/errors.js';
import type { Config } from '../config/config.js';
import { Stopwatch } from '../stages.js';
import { FixedRegionSearch, findFixedRegions } from './fixed-regions.js';
import { type Detections, Lookout, type Spotter } from './spotter.js';
import { neverMoves } from './tracking-summary.js';
import { type TrackedVideo, type TrackVideoOptions, trackVideo } from './tracking-video.js';

export type { Detections };

/** How far the decoder and the detector are ahead of the tracker at most, so that it seldom waits for a detection. */
const AHEAD = { frames: 48, keyframes: 8 };
/** Pixels times cores. Up to this, one decoding thread keeps up with the tracker, and more would only slow it. */
const BESIDE_TRACKER = 1e6;

/** What it takes to make one scene of the tracker's. */
export interface JoinOptions {
  readonly config: Config;
  readonly seed?: number;
  /** Which labels belong in the map. */
  readonly isWanted: (label: string) => boolean;
  readonly warn: Warn;
}

export interface SurveyOptions extends JoinOptions, Omit<TrackVideoOptions, 'detectionsAt' | 'keyframes' | 'tracker'> {
  /** Without one, nothing is seen in any frame. */
  readonly spotter?: Spotter;
  /** What the user marked to be ignored. */
  readonly masked?: readonly Box[];
}

/** What the tracker and the detector made of a recording. */
export interface Watched {
  readonly tracked: TrackedVideo;
  readonly detections: Detections;
  readonly fixedRegions: Box[];
}

/** The same frames, shown to the lookout well before their reader gets them. They end if the search finds cause. */
function scouted(
  frames: FrameSource,
  colour: FrameRequest['colour'],
  lookout: Lookout,
  waits: Stopwatch,
  search?: FixedRegionSearch,
): FrameSource {
  async function* read(request: FrameRequest = {}): AsyncGenerator<Frame> {
    const asked = new Set(request.indices);
    const singleThread = frames.width * frames.height * availableParallelism() <= BESIDE_TRACKER;
    const all = {
      ...request,
      singleThread,
      indices: [...new Set([...asked, ...(search?.indices ?? [])])].sort((a, b) => a - b),
    };
    const waiting: Frame[] = [];
    const coloured = new Set(colour?.indices);
    const isFull = (): boolean =>
      waiting.length > AHEAD.frames || waiting.filter(({ index }) => coloured.has(index)).length > AHEAD.keyframes;
    const decoded = colour ? withColour(frames, { ...all, colour }) : frames.frames(all);
    for await (const frame of waits.timeStream(decoded)) {
      search?.add(frame);
      if (search?.hasCause) return;
      lookout.show(frame);
      if (asked.has(frame.index)) waiting.push({ ...frame, colour: undefined });
      while (isFull()) yield waiting.shift() as Frame;
    }
    for (const frame of waiting) {
      // The detector is handed its next picture only when the event loop turns.
      await setImmediate();
      yield frame;
    }
  }
  return { ...frames, frames: read };
}

/**
 * Tracks, and detects in some of the `candidates` meanwhile. Most videos have nothing that moves with the camera, so
 * that is looked for on the way, and one decoding serves all. At the first sign of it, it is sought in earnest, and
 * tracking starts again. A camera that never moves is refused, unless its poses are known.
 */
export async function watch(
  frames: FrameSource,
  keyframes: readonly number[],
  candidates: readonly number[],
  options: SurveyOptions,
  hasPoses: boolean,
): Promise<Watched> {
  const { tracker, detector, adjustment } = options.config;
  const { spotter, masked, signal } = options;
  const blind: Spotter = { pictureSize: frames, given: () => [], look: async () => [] };
  // Without points, objects alone hold the path, and need every view.
  const lookout = new Lookout(frames, spotter ?? blind, adjustment.points ? detector.leastChange : 0);
  const colour = spotter && { indices: candidates, size: spotter.pictureSize, spare: lookout.spare };
  const waits = spotter?.decodeTime ?? new Stopwatch();
  const detections = new Map<number, readonly Detection[]>();
  const detectionsAt = async (frame: number): Promise<readonly Detection[] | undefined> => {
    const seen = await lookout.at(frame);
    if (!seen || detections.has(frame)) return seen;
    detections.set(frame, seen);
    spotter?.review?.(detections, false);
    return seen;
  };
  const settings = { ...options, tracker, keyframes, detectionsAt };
  const search = new FixedRegionSearch(frames, tracker, masked);
  let ignored = search.result.regions;
  await spotter?.prepare?.(candidates);
  try {
    let tracked = await trackVideo(scouted(frames, colour, lookout, waits, search), { ...settings, ignored });
    if (search.hasCause) {
      const { regions, isStill } = await findFixedRegions(frames, tracker, signal, masked);
      if (isStill && !hasPoses) throw neverMoves(frames);
      ignored = regions;
      tracked = await trackVideo(scouted(frames, colour, lookout, waits), { ...settings, ignored });
    }
    // Detections that were given hold also for a frame that could not be decoded.
    for (const frame of candidates) await detectionsAt(frame);
    spotter?.review?.(detections, true);
    return { tracked, detections, fixedRegions: ignored.boxes(frames) };
  } finally {
    await lookout.rest();
  }
}
