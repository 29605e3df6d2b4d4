import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as se3 from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import { parseDetectionsLine } from '../../io/detections/jsonl.js';
import type { FrameSource } from '../../io/frames/frames.js';
import { decodeImage } from '../../io/frames/image-file.js';
import type { TrackerResult } from '../../odometry/tracker.js';
import { decodeScene } from '../../scene/decode.js';
import type { Detection } from '../../scene/detection.js';
import { View } from '../../scene/elements.js';
import { follow } from '../../scene/followers.js';
import type { Box } from '../../scene/mask.js';
import type { Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';
import { thin } from '../../support/thin.js';
import type { ToldIds } from './final-ids.js';
import {
  type CheckpointHead,
  type FollowerRecord,
  type FrameRecord,
  JOURNAL_FILES,
  JOURNAL_VERSION,
  pictureFile,
} from './journal.js';
import type { StreamPlan } from './plan.js';

/** A stream so far. */
export interface Journaled {
  readonly plan: StreamPlan;
  readonly records: readonly FrameRecord[];
  readonly warnings: readonly string[];
  /** It has pictures only of the stops. */
  readonly frames: FrameSource;
  /** Of the stops, by frame. */
  readonly detections: ReadonlyMap<number, readonly Detection[]>;
  /** Each scene is in the frame of reference of the poses that the caller got. */
  readonly tracked: TrackerResult;
  /** Those of them that are in the frame of the earlier visit. */
  readonly later: readonly Scene[];
  readonly fixedRegions: Box[];
  readonly told: ToldIds;
}

const NOTHING_TRACKED: CheckpointHead = {
  frame: -1,
  followers: 0,
  fixedRegions: [],
  told: { next: 0, sightings: [] },
  scenes: [],
  features: 0,
  counts: { losses: 0, relocalizations: 0, merges: 0, loops: 0 },
};

const MOST_BLANKS = 300;

const damaged = (file: string): InputError =>
  new InputError('is damaged, or of another release of gapslam. Add --force to start afresh in this folder.', { file });

/** The lines before the first that is cut short. */
async function readLines<T>(file: string, parse: (line: string) => T = JSON.parse): Promise<T[]> {
  const bytes = existsSync(file) ? await readFile(file) : Buffer.alloc(0);
  const values: T[] = [];
  for (let start = 0, end = bytes.indexOf('\n'); end >= 0; start = end + 1, end = bytes.indexOf('\n', start)) {
    try {
      values.push(parse(bytes.toString('utf8', start, end)));
    } catch {
      break;
    }
  }
  return values;
}

export async function readPlan(folder: string): Promise<StreamPlan> {
  const file = join(folder, JOURNAL_FILES.plan);
  const saved = await readFile(file, 'utf8')
    .then(JSON.parse)
    .catch(() => undefined);
  if (saved?.version !== JOURNAL_VERSION) throw damaged(file);
  return saved.plan;
}

async function readCheckpoint(folder: string): Promise<{ head: CheckpointHead; scenes: Scene[] }> {
  const file = join(folder, JOURNAL_FILES.checkpoint);
  if (!existsSync(file)) return { head: NOTHING_TRACKED, scenes: [] };
  const bytes = await readFile(file);
  let end = bytes.indexOf('\n') + 1;
  try {
    const head: CheckpointHead = JSON.parse(bytes.toString('utf8', 0, end));
    const scenes = head.scenes.map((entry) => {
      end += entry.bytes;
      return decodeScene(new Uint8Array(bytes.subarray(end - entry.bytes, end)), file);
    });
    for (const [index, scene] of scenes.entries()) scene.transform(head.scenes[index].worldFromScene);
    return { head, scenes };
  } catch {
    throw damaged(file);
  }
}

/** A follower's leaders are in a scene, or later in the list. */
function restoreFollowers(
  scenes: readonly Scene[],
  records: readonly FollowerRecord[],
  times: readonly number[],
): void {
  const homes = new Map(scenes.flatMap((scene) => scene.allViews().map((view) => [view.frame, { scene, view }])));
  for (const { followers } of scenes) followers.reverse();
  for (const [frame, framing, ...leads] of records.toReversed()) {
    const [first, second] = leads.map(([leader]) => homes.get(leader));
    if (!first || !second || frame >= times.length) continue;
    const view = new View(frame, times[frame], se3.identity).frameAs(framing);
    const [before, after] = [first, second].map(({ view }, side) => ({
      leader: view,
      leaderFromCamera: leads[side][1],
    }));
    first.scene.followers.push({ view, before, after });
    homes.set(frame, { scene: first.scene, view });
  }
  for (const { followers } of scenes) followers.reverse();
}

/** The frames after a scene's last have only the poses that the caller got. They hang on its last keyframe. */
function appendTail(head: CheckpointHead, scenes: readonly Scene[], records: readonly FrameRecord[]): void {
  for (const [index, scene] of scenes.entries()) {
    const last = scene.views[scene.views.length - 1];

    for (let frame = (scene.allViews().at(-1) as View).frame + 1; frame < records.length; frame++) {
      const { time, pose } = records[frame];
      if (pose?.segment !== head.scenes[index].segment) continue;
      const view = new View(frame, time, sim3.applyToPose(sim3.identity, pose)).frameAs(last);
      view.scale = last.scale;
      scene.followers.push(follow(view, last, last));
    }
  }
}

/** A run needs stops. In a stream that got no detections, its keyframes count as seen empty. */
function withBlanks(detections: Journaled['detections'], records: readonly FrameRecord[]): Journaled['detections'] {
  if (detections.size > 1) return detections;
  const keyframes = records.flatMap(({ isKeyframe }, frame) => (isKeyframe ? frame : []));
  return new Map([...thin(keyframes, MOST_BLANKS).map((frame) => [frame, []] as const), ...detections]);
}

function storedFrames(folder: string, { shape, fingerprint }: StreamPlan, times: readonly number[]): FrameSource {
  return {
    ...shape,
    times,
    fingerprint: async () => fingerprint,
    async *frames({ indices = [], channels, size } = {}) {
      for (const index of indices) {
        const file = pictureFile(folder, index);
        const image =
          existsSync(file) &&
          (await decodeImage(file, file, { channels, size, rotate: false, gain: 1 }).catch(() => undefined));
        if (image) yield { index, time: times[index], image };
      }
    },
  };
}

/** The journal may still be growing. */
export async function readJournal(folder: string): Promise<Journaled> {
  const path = (file: keyof typeof JOURNAL_FILES): string => join(folder, JOURNAL_FILES[file]);
  const plan = await readPlan(folder);
  // In this order, each file knows at least as much as those before it.
  const { head, scenes } = await readCheckpoint(folder);
  const followers = await readLines<FollowerRecord>(path('followers'));
  const stops = await readLines(path('detections'), (line) => parseDetectionsLine(line, { file: path('detections') }));
  const records = await readLines<FrameRecord>(path('frames'));
  if (records.length <= head.frame) throw damaged(path('frames'));
  const times = records.map(({ time }) => time);
  const detections = new Map(
    stops.flatMap(({ frame = 0, detections }) => (frame < times.length ? [[frame, detections]] : [])),
  );
  restoreFollowers(scenes, followers.slice(0, head.followers), times);
  appendTail(head, scenes, records);
  for (const scene of scenes) scene.size = { width: plan.shape.width, height: plan.shape.height };
  return {
    plan,
    records,
    warnings: await readLines<string>(path('warnings')),
    frames: storedFrames(folder, plan, times),
    detections: withBlanks(detections, records),
    later: scenes.filter((_, index) => head.scenes[index].isLater),
    tracked: { scenes, counts: head.counts, features: head.features },
    fixedRegions: [...head.fixedRegions],
    told: head.told,
  };
}
