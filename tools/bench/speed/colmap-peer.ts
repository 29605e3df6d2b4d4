import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { evaluateTrajectory } from '../../../src/evaluation/trajectory-error.js';
import { readCamera } from '../../../src/io/camera/camera.js';
import { openFrames } from '../../../src/io/frames/frames.js';
import { readTrajectory } from '../../../src/io/trajectory/trajectory.js';
import { keyframeIndices } from '../../../src/pipeline/survey/tracking-video.js';
import { loadSharp } from '../../../src/support/load-sharp.js';
import { sum } from '../../../src/support/statistics.js';
import { inScratchFolder } from '../../processes.js';
import { callColmap, posesIn } from '../colmap-adjust.js';
import { SCENE } from '../videos.js';
import { costOf, madeOnce } from './cost.js';

export interface Reconstruction {
  /** Seconds for features, matching and mapping. */
  readonly cpu: number;
  readonly keyframes: number;
  readonly placed: number;
  /** Sim(3) ATE in centimetres. */
  readonly error: number;
}

/** COLMAP with its defaults, on the CPU. Like us it starts from the calibration, and may refine the focal length. */
async function reconstruct(folder: string): Promise<Reconstruction> {
  const [images, sparse, database] = ['images', 'sparse', 'database.db'].map((name) => join(folder, name));
  for (const path of [images, sparse]) mkdirSync(path);
  const video = await openFrames(SCENE.input);
  const indices = keyframeIndices(video.times);
  for await (const { index, image } of video.frames({ indices })) {
    const { data, ...raw } = image;
    await loadSharp()(data, { raw }).toFile(join(images, `${String(index).padStart(6, '0')}.png`));
  }
  const { fx, fy, cx, cy } = await readCamera(SCENE.camera as string);
  // COLMAP puts the first pixel's centre at a half.
  const intrinsics = { camera_model: 'PINHOLE', single_camera: 1, camera_params: [fx, fy, cx + 0.5, cy + 0.5] };
  const reader = Object.entries(intrinsics).flatMap(([name, value]) => [`--ImageReader.${name}`, `${value}`]);
  const steps = [
    ['feature_extractor', '--image_path', images, '--SiftExtraction.use_gpu', '0', ...reader],
    ['sequential_matcher', '--SiftMatching.use_gpu', '0'],
    ['mapper', '--image_path', images, '--output_path', sparse],
  ];
  const cpu = sum(steps.map((words) => costOf('colmap', [...words, '--database_path', database]).cpu));
  const models = readdirSync(sparse).map((name) => {
    const model = join(sparse, name);
    callColmap('colmap', 'model_converter', '--input_path', model, '--output_path', model, '--output_type', 'TXT');
    return posesIn(model);
  });
  const [largest] = models.sort((a, b) => b.length - a.length);
  const poses = largest.map((pose) => ({ ...pose, time: video.times[Number.parseInt(pose.name, 10)] }));
  const truth = await readTrajectory(SCENE.groundTruth);
  const { ape } = evaluateTrajectory(
    poses.sort((a, b) => a.time - b.time),
    truth,
  );
  return { cpu, keyframes: indices.length, placed: poses.length, error: 100 * ape.rmse };
}

/** COLMAP on the tracker's keyframes of scene 01. That takes many minutes, so its figures are kept. */
export async function colmapOnScene(): Promise<Reconstruction> {
  const measure = async (path: string): Promise<void> =>
    writeFileSync(path, JSON.stringify(await inScratchFolder(reconstruct)));
  return JSON.parse(readFileSync(await madeOnce('colmap.json', measure), 'utf8'));
}
