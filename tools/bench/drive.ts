/**
 * Rendered drives round a block in traffic, through the whole pipeline with no camera file. Fails unless each closes its
 * loop, with an error under 1% of the path's extent.
 *
 *   npm run bench:drive [-- --streets 11,12 --seed 0 --keep DIR --unlabelled]
 *
 * `--keep` keeps the films for the next time. With `--unlabelled` nothing is detected.
 */
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { distance } from '../../src/geometry/vector.js';
import { evaluateTrajectory, run } from '../../src/index.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { RUN_FILES } from '../../src/io/run/run-folder.js';
import type { Image } from '../../src/support/image.js';
import { encodeFilm } from '../films/encode.js';
import { FRAMES, RATE, Street } from '../films/street.js';

const MOST_ERROR = 0.01;

const { values: flags } = parseArgs({
  options: {
    streets: { type: 'string', default: '11,12' },
    seed: { type: 'string', default: '0' },
    keep: { type: 'string' },
    unlabelled: { type: 'boolean' },
  },
});

type Files = Record<'video' | 'detections' | 'identities' | 'out', string>;

async function film(street: Street, files: Files): Promise<void> {
  const { width, height } = street.camera;
  const lines: string[] = [];
  const identities: number[][] = [];
  function* images(): Generator<Image> {
    for (let frame = 0; frame < FRAMES; frame++) {
      const { image, detect } = street.shoot(frame);
      const detections = detect();
      lines.push(formatDetectionsLine({ time: frame / RATE, frame, width, height, detections }));
      identities.push(detections.map(({ vehicle }) => vehicle));
      yield image;
    }
  }
  await encodeFilm(files.video, street.camera, RATE, images());
  await writeFile(files.detections, lines.join(''));
  await writeFile(files.identities, JSON.stringify(identities));
}

/** Each object of the map stands for the vehicle that most of its detections show. */
async function countVehicles({ vehicles }: Street, files: Files, objects: readonly { id: number }[]): Promise<string> {
  const identities: number[][] = JSON.parse(await readFile(files.identities, 'utf8'));
  const votes = new Map(objects.map(({ id }) => [id, vehicles.map(() => 0)]));
  for (const line of (await readFile(join(files.out, RUN_FILES.detections), 'utf8')).trim().split('\n')) {
    const { frame, detections }: { frame: number; detections: { objectId?: number }[] } = JSON.parse(line);
    for (const [rank, { objectId = -1 }] of detections.entries()) {
      const tally = votes.get(objectId);
      if (tally) tally[identities[frame][rank]]++;
    }
  }
  const mapped = [...votes.values()].map((tally) => vehicles[tally.indexOf(Math.max(...tally))]);
  const counts = [true, false].map((isParked) => {
    const [found, all] = [mapped, vehicles].map((some) => some.filter((vehicle) => vehicle.isParked === isParked));
    return `${new Set(found).size} of ${all.length} ${isParked ? 'parked' : 'moving'} vehicles, as ${found.length} objects`;
  });
  return counts.join('; ');
}

async function drive(seed: number, folder: string): Promise<boolean> {
  const street = new Street(seed);
  const name = join(folder, `street-${seed}`);
  const files = { video: `${name}.mp4`, detections: `${name}.jsonl`, identities: `${name}.json`, out: name };
  if (!existsSync(files.identities)) await film(street, files);
  const blind = { info: { name: 'none', sha256: 'none' }, labels: [], detect: async () => [], close: async () => {} };
  const start = process.cpuUsage();
  const result = await run({
    ...(flags.unlabelled ? { detector: blind } : { detections: files.detections }),
    input: files.video,
    out: files.out,
    seed: Number(flags.seed),
    force: true,
  });
  const { user, system } = process.cpuUsage(start);
  const truth = Array.from({ length: FRAMES }, (_, frame) => street.poseAt(frame));
  const places = truth.map(({ worldFromCamera }) => worldFromCamera.translation);
  const extent = Math.max(...places.map((from) => Math.max(...places.map((to) => distance(from, to)))));
  const error = evaluateTrajectory(result.trajectory, truth).ape.rmse;
  const { camera, odometry, quality } = result.run;
  const covered = (result.trajectory[result.trajectory.length - 1].time - result.trajectory[0].time) * (RATE / FRAMES);
  const loops = Number(odometry?.summary?.loops);
  console.log(`Street ${seed}: loops closed: ${loops}; ${(100 * covered).toFixed(0)}% of the drive; verdict ${quality?.verdict}
  Error ${error.toFixed(2)} m, ${((100 * error) / extent).toFixed(2)}% of an extent of ${extent.toFixed(0)} m
  Focal length ${camera?.fx.toFixed(1)} px for ${street.camera.fx.toFixed(1)}; ${((user + system) / 1e6).toFixed(0)} CPU-s
  In the map: ${await countVehicles(street, files, result.map.objects)}`);
  return loops > 0 && covered > 0.95 && error < MOST_ERROR * extent;
}

const folder = flags.keep ?? (await mkdtemp(join(tmpdir(), 'gapslam-drive-')));
try {
  await mkdir(folder, { recursive: true });
  for (const seed of flags.streets.split(',')) if (!(await drive(Number(seed), folder))) process.exitCode = 1;
} finally {
  if (!flags.keep) await rm(folder, { recursive: true, force: true });
}
