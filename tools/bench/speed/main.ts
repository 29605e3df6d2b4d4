/**
 * The speed of whole commands, each beside its yardstick and its target. It needs an idle machine.
 *
 *   npm run bench [-- --only alone,pixels,objects,tracking,4k,colmap,long --against BUILT-CHECKOUT]
 *
 * The first release, two videos and COLMAP's figures are made when first needed, and kept in out/bench.
 */
import { writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { openFrames } from '../../../src/io/frames/frames.js';
import { formatTum } from '../../../src/io/trajectory/trajectory.js';
import { findFfmpeg } from '../../../src/io/video/ffmpeg.js';
import { packageFile } from '../../../src/support/package-files.js';
import { camera, filmWalk, RATE, walkOf } from '../../films/block-walk.js';
import { buildCommandLine, execute, inScratchFolder } from '../../processes.js';
import { sharedFile } from '../../shared-data.js';
import { CASES, SCENE, tum } from '../videos.js';
import { firstRelease, type TimedRun, timeRun, timeTracking } from './builds.js';
import { colmapOnScene } from './colmap-peer.js';
import { type Cost, costOf, madeOnce } from './cost.js';

/** Seconds of the short walk. */
const WALK = 30;

const { values: flags } = parseArgs({ options: { only: { type: 'string' }, against: { type: 'string' } } });
const ours = packageFile('.');
const theirs = async (): Promise<string> => (flags.against ? resolve(flags.against) : firstRelease());

function once<T>(work: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => (result ??= work());
}

const withPath = await CASES['scene-a']('');
const plainRun = once(() => timeRun(ours, SCENE));
const trackingCost = once(async () => timeTracking(ours, SCENE));
const objectsOnlyRun = once(() => timeRun(ours, withPath, '--objects-only'));

const errorOf = ({ record }: TimedRun): number => 100 * (record.pathError?.after ?? Number.NaN);
const seconds = ({ wall, cpu }: Cost): string => `${wall.toFixed(1)} s (${cpu.toFixed(0)} CPU-s)`;
const described = (run: TimedRun): string => `${seconds(run)}, ${errorOf(run).toFixed(2)} cm`;

function print(work: string, measured: string, beside: string, ratio: number, most: number, holds = true): void {
  const verdict = ratio <= most && holds ? 'yes' : 'NO';
  console.log(`| ${work} | ${measured} | ${beside} | ${ratio.toPrecision(3)} | ${most} | ${verdict} |`);
}

const compare = (work: string, run: TimedRun, name: string, other: TimedRun, most: number): void =>
  print(work, described(run), `${name}: ${described(other)}`, run.wall / other.wall, most);

const ROWS: Record<string, () => Promise<void>> = {
  async alone() {
    compare('Scene 01 alone', await plainRun(), 'first release', await timeRun(await theirs(), SCENE), 0.5);
    const xyz = tum('xyz');
    compare('fr1/xyz alone', await timeRun(ours, xyz), 'first release', await timeRun(await theirs(), xyz), 0.5);
  },
  async pixels() {
    compare('Scene 01 with its path', await timeRun(ours, withPath), '--objects-only', await objectsOnlyRun(), 1.7);
  },
  async objects() {
    // The first release has no such flag, and never uses points with a trajectory.
    compare('--objects-only', await objectsOnlyRun(), 'first release', await timeRun(await theirs(), withPath), 1);
  },
  async tracking() {
    const [now, then] = [await trackingCost(), timeTracking(await theirs(), SCENE)];
    print('Tracking a frame', `${now.toFixed(1)} CPU-ms`, `first release: ${then.toFixed(1)} CPU-ms`, now / then, 0.4);
  },
  async '4k'() {
    const input = await madeOnce('4k.mp4', (file) =>
      execute('bash', [sharedFile('cases/make-video'), '4k', SCENE.input, file]),
    );
    const [run, plain] = [await timeRun(ours, { ...SCENE, input }), await plainRun()];
    const bare = costOf(findFfmpeg(), ['-v', 'error', '-i', input, '-f', 'null', '-']);
    const beside = `bare decoding: ${seconds(bare)}; at 640×480: ${seconds(plain)}`;
    print('Scene 01 at 2880×2160', described(run), beside, run.wall / Math.max(bare.wall, plain.wall), 1.2);
  },
  async colmap() {
    const [run, { cpu, error, placed, keyframes }] = [await plainRun(), await colmapOnScene()];
    const beside = `COLMAP: ${cpu.toFixed(0)} CPU-s, ${error.toFixed(2)} cm, ${placed} of ${keyframes} placed`;
    print('CPU time, with no higher error', described(run), beside, run.cpu / cpu, 1 / 25, errorOf(run) <= error);
    // COLMAP gets its pictures decoded, and finds no objects.
    const tracking = ((await trackingCost()) * (await openFrames(SCENE.input)).times.length) / 1000;
    const before = 100 * (run.record.pathError?.before ?? Number.NaN);
    const measured = `${tracking.toFixed(0)} CPU-s, ${before.toFixed(2)} cm`;
    print('The same for tracking alone', measured, beside, tracking / cpu, 1 / 25, before <= error);
  },
  async long() {
    const truth = walkOf(10 * WALK * RATE);
    const input = await madeOnce('walk.mp4', (file) => filmWalk(file, truth));
    const [short, long] = await inScratchFolder(async (folder) => {
      const video = { input, camera: join(folder, 'camera.json'), groundTruth: join(folder, 'truth.txt') };
      writeFileSync(video.camera, JSON.stringify(camera));
      writeFileSync(video.groundTruth, formatTum(truth));
      return [await timeRun(ours, video, '--end', `${WALK}`), await timeRun(ours, video)];
    });
    const [measured, beside] = [long, short].map((run) => `${described(run)}, ${run.gigabytes.toFixed(2)} GB`);
    const ratio = long.wall / short.wall;
    print('A walk of 5 minutes, under 1.5 GB', measured, `its first tenth: ${beside}`, ratio, 12, long.gigabytes < 1.5);
  },
};

const chosen = flags.only?.split(',') ?? Object.keys(ROWS);
if (!chosen.every((name) => name in ROWS)) throw new Error(`--only takes ${Object.keys(ROWS).join(', ')}.`);
buildCommandLine();
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.versions.node}\n`);
console.log('| Work | Measured | Beside | Ratio | At most | Met |\n| --- | --- | --- | --- | --- | --- |');
for (const name of chosen) await ROWS[name]();
