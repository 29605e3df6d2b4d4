// What a stream keeps on disk while it runs. A kill may cut any file short but the checkpoint, which is replaced whole.
import { appendFileSync, closeSync, mkdirSync, openSync, renameSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Pose3 } from '../../geometry/se3.js';
import type { Similarity } from '../../geometry/sim3.js';
import { type DetectionsLine, formatDetectionsLine } from '../../io/detections/jsonl.js';
import type { TrackerResult } from '../../odometry/tracker.js';
import { encodeScene } from '../../scene/encode.js';
import type { Follower } from '../../scene/followers.js';
import type { Framing } from '../../scene/lens.js';
import type { Box } from '../../scene/mask.js';
import type { Scene } from '../../scene/scene.js';
import { explainFileError } from '../../support/file-errors.js';
import type { Image } from '../../support/image.js';
import { loadSharp } from '../../support/load-sharp.js';
import { sum } from '../../support/statistics.js';
import type { ToldIds } from './final-ids.js';
import type { StreamPlan } from './plan.js';

export const JOURNAL_VERSION = 1;
export const JOURNAL_FILES = {
  plan: 'plan.json',
  frames: 'frames.jsonl',
  warnings: 'warnings.jsonl',
  detections: 'detections.jsonl',
  followers: 'followers.jsonl',
  checkpoint: 'checkpoint.bin',
} as const;

export const pictureFile = (folder: string, frame: number): string => join(folder, `${frame}.jpg`);

/** A line of `frames.jsonl`. Its number is the frame's index. */
export interface FrameRecord {
  readonly time: number;
  readonly isKeyframe?: boolean;
  readonly isDropped?: boolean;
  /** As it was found at once, or with no `segment` as the caller gave it. */
  readonly pose?: Pose3 & { readonly segment?: number };
}

type LeadRecord = readonly [leader: number, leaderFromCamera: Similarity];
/** A line of `followers.jsonl`. Views are named by their frames. */
export type FollowerRecord = readonly [frame: number, framing: Framing, before: LeadRecord, after: LeadRecord];

/** Where a scene stands in the frame of reference of the poses that the caller got. */
export interface Placement {
  readonly segment: number;
  readonly worldFromScene: Similarity;
}

/** The checkpoint is this as JSON, a line break, and the scenes' bytes. */
export interface CheckpointHead extends Omit<TrackerResult, 'scenes'> {
  /** The last frame that the scenes know of. */
  readonly frame: number;
  /** How many lines of `followers.jsonl` belong to it. */
  readonly followers: number;
  readonly fixedRegions: readonly Box[];
  readonly told: ToldIds;
  readonly scenes: readonly (Placement & { readonly bytes: number; readonly isLater: boolean })[];
}

/** Pictures that may wait to be compressed. Any more are left out of the report. */
const MOST_PENDING = 64;
const QUALITY = 85;

/** The earlier visit never changes, and is read again from its own folder. */
function encodeAlone(scene: Scene): Uint8Array[] {
  const { earlier } = scene;
  scene.earlier = undefined;
  try {
    return encodeScene(scene);
  } finally {
    scene.earlier = earlier;
  }
}

/**
 * Writes a stream's journal, from which `readJournal` gives back all that a run folder needs. Each file has one writer,
 * so the threads need no lock.
 *
 * @example
 * const journal = new Journal(folder);
 * journal.begin(plan);
 * journal.addFrame({ time: 0, isKeyframe: true });
 */
export class Journal {
  readonly #folder: string;
  readonly #pending = new Set<Promise<unknown>>();
  #followers = 0;

  constructor(folder: string) {
    this.#folder = folder;
  }

  begin(plan: StreamPlan): void {
    mkdirSync(this.#folder, { recursive: true });
    writeFileSync(join(this.#folder, JOURNAL_FILES.plan), JSON.stringify({ version: JOURNAL_VERSION, plan }));
  }

  addFrame(frame: FrameRecord): void {
    this.#appendLines('frames', [frame]);
  }

  addWarning(message: string): void {
    this.#appendLines('warnings', [message]);
  }

  /** The picture's pixels must stay as they are. */
  addStop(line: DetectionsLine & { readonly frame: number }, picture?: Image): void {
    this.#append('detections', formatDetectionsLine(line));
    if (!picture || this.#pending.size >= MOST_PENDING) return;
    const { width, height, channels, data } = picture;
    const writing = loadSharp()(data, { raw: { width, height, channels } })
      .jpeg({ quality: QUALITY, optimiseCoding: false })
      .toBuffer()
      .then((jpeg) => writeFile(pictureFile(this.#folder, line.frame), jpeg))
      // A run can do without a picture, and a full disk is reported by the next line that is written.
      .catch(() => {})
      .finally(() => this.#pending.delete(writing));
    this.#pending.add(writing);
  }

  /** Followers never change, so they are written once, and the scenes need not hold them. */
  addFollowers(followers: readonly Follower[]): void {
    const records = followers.map(
      ({ view, before, after }): FollowerRecord => [
        view.frame,
        { magnification: view.magnification, shift: view.shift },
        [before.leader.frame, before.leaderFromCamera],
        [after.leader.frame, after.leaderFromCamera],
      ],
    );
    this.#appendLines('followers', records);
    this.#followers += records.length;
  }

  saveCheckpoint(state: Omit<CheckpointHead, 'scenes' | 'followers'>, scenes: ReadonlyMap<Scene, Placement>): void {
    const encoded = [...scenes.keys()].map(encodeAlone);
    const head: CheckpointHead = {
      ...state,
      followers: this.#followers,
      scenes: [...scenes].map(([{ earlier }, placement], index) => ({
        ...placement,
        isLater: earlier !== undefined,
        bytes: sum(encoded[index].map(({ length }) => length)),
      })),
    };
    const path = join(this.#folder, JOURNAL_FILES.checkpoint);
    try {
      const file = openSync(`${path}.new`, 'w');
      try {
        for (const piece of [`${JSON.stringify(head)}\n`, ...encoded.flat()]) writeFileSync(file, piece);
      } finally {
        closeSync(file);
      }
      renameSync(`${path}.new`, path);
    } catch (error) {
      throw explainFileError(error, path);
    }
  }

  /** Resolves once the pictures are on disk. */
  async settle(): Promise<void> {
    await Promise.all(this.#pending);
  }

  #appendLines(file: keyof typeof JOURNAL_FILES, records: readonly unknown[]): void {
    this.#append(file, records.map((record) => `${JSON.stringify(record)}\n`).join(''));
  }

  #append(file: keyof typeof JOURNAL_FILES, text: string): void {
    const path = join(this.#folder, JOURNAL_FILES[file]);
    try {
      appendFileSync(path, text);
    } catch (error) {
      throw explainFileError(error, path);
    }
  }
}
