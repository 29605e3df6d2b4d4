// Rendered videos of a camera that is carried through a furnished room, with a cheap camera's faults.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Camera } from '../../src/geometry/camera.js';
import type { Pose3, TimedPose } from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import { Random } from '../../src/support/random.js';
import { type Block, Room } from '../films/room.js';

const [WIDTH, HEIGHT, RATE, FRAMES] = [320, 240, 30, 300];
const WALLS: Block = [
  [-3, -1.4, -3],
  [3, 1.2, 3],
];

/** A sum of slow and quick waves, of about this size. */
function swayOf(random: Random, size: number): (time: number) => number {
  const waves = [0.15, 0.5, 1.7].map((hertz) => ({
    speed: 2 * Math.PI * hertz * random.between(0.7, 1.4),
    phase: random.between(0, 2 * Math.PI),
    reach: (size * 0.15) / hertz,
  }));
  return (time) => waves.reduce((total, { speed, phase, reach }) => total + reach * Math.sin(speed * time + phase), 0);
}

/** An arc round the middle of the room, looking inwards and down. */
function pathOf(random: Random): (time: number) => Pose3 {
  const [first, speed, radius] = [random.between(0, 6), random.between(0.08, 0.2), random.between(1.7, 2.3)];
  const [x, y, z, yaw, pitch, roll] = [0.1, 0.1, 0.1, 0.25, 0.12, 0.08].map((size) => swayOf(random, size));
  return (time) => {
    const angle = first + speed * time;
    const heading = so3.exp([0, angle + yaw(time), 0]);
    return {
      rotation: so3.compose(heading, so3.exp([pitch(time) - 0.3, 0, roll(time)])),
      translation: [x(time) - radius * Math.sin(angle), y(time) - 0.1, z(time) - radius * Math.cos(angle)],
    };
  };
}

function furnitureOf(random: Random): Block[] {
  return Array.from({ length: 4 }, (): Block => {
    const [x, z, half] = [random.between(-0.9, 0.9), random.between(-0.9, 0.9), random.between(0.15, 0.35)];
    return [
      [x - half, random.between(0.1, 0.8), z - half],
      [x + half, WALLS[1][1], z + half],
    ];
  });
}

/** Writes the video of one room, and gives its true path. Each seed is another room, walk and lens. */
export async function filmHandheld(file: string, seed: number): Promise<TimedPose[]> {
  const random = new Random(seed, 300);
  const focal = random.between(230, 300);
  const camera: Camera = {
    ...{ width: WIDTH, height: HEIGHT, fx: focal, fy: focal, model: 'pinhole' },
    ...{ cx: WIDTH / 2 + 2 * random.normal(), cy: HEIGHT / 2 + 2 * random.normal() },
    distortion: [
      random.between(-0.08, 0.12),
      random.between(-0.15, 0),
      0.002 * random.normal(),
      0.002 * random.normal(),
      0,
    ],
  };
  const room = new Room(camera, WALLS, furnitureOf(random), seed);
  const [poseAt, exposureAt, readout] = [pathOf(random), swayOf(random, 0.15), random.between(0.01, 0.03)];
  const raw = `-v error -y -f rawvideo -pix_fmt gray -s ${WIDTH}x${HEIGHT} -r ${RATE} -i -`.split(' ');
  const encoding = '-vf gblur=0.6 -crf 23 -preset veryfast -pix_fmt yuv420p'.split(' ');
  const ffmpeg = spawn('ffmpeg', [...raw, ...encoding, file], { stdio: ['pipe', 2, 2] });
  const input = ffmpeg.stdin as NodeJS.WritableStream;
  const times = Array.from({ length: FRAMES }, (_, frame) => frame / RATE);
  for (const time of times) {
    const { data } = room.render((share) => poseAt(time + readout * (share - 0.5)), 0.9 + exposureAt(time));
    if (!input.write(data)) await once(input, 'drain');
  }
  input.end();
  const [status] = await once(ffmpeg, 'close');
  if (status !== 0) throw new Error(`ffmpeg could not write ${file}.`);
  return times.map((time) => ({ time, worldFromCamera: poseAt(time) }));
}
