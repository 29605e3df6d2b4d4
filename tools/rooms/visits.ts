import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Camera, resizeCamera } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import { norm } from '../../src/geometry/vector.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import type { RunOptions } from '../../src/pipeline/run/options.js';
import { loadSharp } from '../../src/support/load-sharp.js';
import { Random } from '../../src/support/random.js';
import { CAMERA } from '../simulator/office.js';
import { detect } from './detector.js';
import { boxOf, type Piece } from './furniture.js';
import { LAYOUTS, type RoomKind } from './layouts.js';
import { type Change, rearrange } from './rearranging.js';
import { render } from './render.js';
import { SHELL } from './room.js';
import { type Finish, type Light, shade } from './shading.js';

export type Finished = Piece & { readonly finish: Finish };

/** A room at one time, and how it is filmed. Metres, with z up. */
export interface Shoot {
  readonly pieces: readonly Finished[];
  /** The floor and the walls. */
  readonly shell: readonly Finished[];
  readonly camera: Camera;
  readonly light: Light;
  /** One for each frame. */
  readonly truth: readonly se3.TimedPose[];
  /** What the detector never finds, as in a bad light. */
  readonly overlooked: readonly Piece[];
  readonly seed: number;
}

export interface VisitPair {
  readonly shoots: readonly [Shoot, Shoot];
  readonly changes: readonly Change<Finished>[];
}

/** Frames a second. Every second one has detections. */
const RATE = 10;
const PLAIN_SHARE = 0.25;
/** The share of the pairs in which the detector overlooks one thing that stayed, throughout the second visit. */
const OVERLOOKING = 0.5;
const FIRST_CAMERA = resizeCamera(CAMERA, 320, 240);

function timed(poses: readonly se3.Pose3[]): se3.TimedPose[] {
  const frames = poses.flatMap((pose, index) =>
    index > 0 ? [se3.interpolate(poses[index - 1], pose, 0.5), pose] : [pose],
  );
  return frames.map((worldFromCamera, frame) => ({ time: frame / RATE, worldFromCamera }));
}

/** Two walks through one room, with another camera and another light, between which three things changed. */
export function planVisits(kind: RoomKind, seed: number): VisitPair {
  const stream = (number: number): Random => new Random(seed, 720 + number);
  const [painting, lighting, changing] = [1, 2, 3].map(stream);
  const [first, second] = [4, 5].map((walk) => LAYOUTS[kind](stream(0), stream(walk)));
  const dress = (piece: Piece): Finished => {
    const size = norm(boxOf(piece).size);
    const isPlain = piece.label !== undefined && painting.uniform() < PLAIN_SHARE;
    const [grey, offset] = [painting.between(100, 170), painting.between(100, 200)];
    return { ...piece, finish: { grey, offset, contrast: isPlain ? 2 : 45, grain: 0.04 * Math.sqrt(0.3 + size) } };
  };
  // A layout draws some of its pieces after its walk, so the first one's serve both.
  const [pieces, shell] = [first.pieces.map(dress), SHELL.map(dress)];
  const changes = rearrange(pieces, second.poses, dress, changing);
  const stayed = pieces.filter((piece) => changes.every(({ before }) => before !== piece));
  const labelled = stayed.filter(({ label }) => label);
  const overlooked = changing.uniform() < OVERLOOKING ? [labelled[changing.integer(labelled.length)]] : [];
  const lightOf = (exposure: number, gamma: number): Light => ({
    exposure,
    gamma,
    lamp: [lighting.between(-2, 2), lighting.between(-2, 2), 2.2],
  });
  const zoom = lighting.between(0.85, 1.15);
  return {
    changes,
    shoots: [
      { pieces, shell, camera: FIRST_CAMERA, light: lightOf(1.2, 1), truth: timed(first.poses), overlooked: [], seed },
      {
        pieces: [...stayed, ...changes.flatMap(({ after }) => after ?? [])],
        shell,
        camera: { ...FIRST_CAMERA, fx: zoom * FIRST_CAMERA.fx, fy: zoom * FIRST_CAMERA.fy },
        light: lightOf(lighting.between(0.6, 1.5), lighting.between(0.75, 1.3)),
        truth: timed(second.poses),
        overlooked,
        seed: seed + 2 ** 20,
      },
    ],
  };
}

export interface Film {
  /** All that a run may know. */
  readonly options: Pick<RunOptions, 'input' | 'detections' | 'camera' | 'fps'>;
  /** For each piece, the number of keyframes in which it showed enough to be detected. */
  readonly views: readonly number[];
}

/** Writes the frames and the simulated detections into a folder. */
export async function film(
  { pieces, shell, camera, light, truth, overlooked, seed }: Shoot,
  folder: string,
): Promise<Film> {
  const [input, detections] = [join(folder, 'frames'), join(folder, 'detections.jsonl')];
  const [sensing, detecting] = [new Random(seed, 730), new Random(seed, 731)];
  const all = [...pieces, ...shell];
  const known = pieces.map((piece) => (overlooked.includes(piece) ? { ...piece, label: undefined } : piece));
  const views = pieces.map(() => 0);
  const lines: string[] = [];
  await mkdir(input, { recursive: true });
  for (const [frame, { time, worldFromCamera }] of truth.entries()) {
    const picture = render(camera, worldFromCamera, all);
    const { data, ...raw } = shade(camera, worldFromCamera, picture, all, light, sensing);
    const file = join(input, `${String(frame).padStart(4, '0')}.png`);
    await loadSharp()(data, { raw }).toColourspace('b-w').png({ compressionLevel: 0 }).toFile(file);
    if (frame % 2 > 0) continue;
    const found = detect(camera, picture, { pieces: known, poses: [], neverWhole: [] }, detecting);
    for (const index of found.detectable) views[index]++;
    lines.push(formatDetectionsLine({ time, frame, ...camera, detections: found.detections }));
  }
  await writeFile(detections, lines.join(''));
  return { options: { input, detections, camera, fps: RATE }, views };
}
