import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Camera, project } from '../../src/geometry/camera.js';
import * as se3 from '../../src/geometry/se3.js';
import * as so3 from '../../src/geometry/so3.js';
import type { Vec3 } from '../../src/geometry/vector.js';
import { type Detection, type Detector, encodeMask, type Image } from '../../src/index.js';
import { formatDetectionsLine } from '../../src/io/detections/jsonl.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { ffmpeg, scratchFiles } from '../support/input-files.js';

export const FRAMES = 40;
const RATE = 5;

export const camera: Camera = {
  width: 320,
  height: 240,
  fx: 260,
  fy: 260,
  cx: 159.5,
  cy: 119.5,
  model: 'pinhole',
  distortion: [],
};

export const balls = [
  { label: 'cup', position: [-0.3, 0.1, 0.1], colour: [255, 0, 0] },
  { label: 'bowl', position: [0.3, -0.06, -0.1], colour: [0, 255, 0] },
  { label: 'bottle', position: [0, -0.24, 0.25], colour: [0, 0, 255] },
  { label: 'book', position: [0.05, 0.24, -0.2], colour: [0, 255, 255] },
  { label: 'person', position: [-0.1, -0.38, 0], colour: [255, 255, 255] },
] as const;

/** An arc about the balls. */
export const truth: se3.TimedPose[] = Array.from({ length: FRAMES }, (_, frame) => {
  const rotation = so3.exp([0.1 * Math.sin(frame / 5), 1.4 * (frame / FRAMES - 0.5), 0]);
  return { time: frame / RATE, worldFromCamera: { rotation, translation: so3.apply(rotation, [0, 0, -1.3]) } };
});

export function render(worldFromCamera: se3.Pose3): Image {
  const { width, height } = camera;
  const data = new Uint8Array(3 * width * height);
  for (const { position, colour } of balls) {
    const point = se3.apply(se3.inverse(worldFromCamera), position as Vec3);
    const [u, v] = project(camera, point) ?? [];
    const radius = (0.045 * camera.fx) / point[2];
    for (let y = Math.ceil(v - radius); y <= v + radius; y++) {
      for (let x = Math.ceil(u - radius); x <= u + radius; x++) {
        if (Math.hypot(x - u, y - v) <= radius) data.set(colour, 3 * (y * width + x));
      }
    }
  }
  return { width, height, channels: 3, data };
}

export function findBalls({ width, height, data }: Image): Detection[] {
  const code = (r: number, g: number, b: number) => (r >> 7) + 2 * (g >> 7) + 4 * (b >> 7);
  const codeAt = (x: number, y: number, at = 3 * (y * width + x)) => code(data[at], data[at + 1], data[at + 2]);
  const boxes = new Map<number, [number, number, number, number]>();
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const found = codeAt(x, y);
      if (found === 0) continue;
      const [x1, y1, x2] = boxes.get(found) ?? [x, y, x];
      boxes.set(found, [Math.min(x1, x), y1, Math.max(x2, x + 1), y + 1]);
    }
  }
  return balls.flatMap(({ label, colour: [r, g, b] }) => {
    const box = boxes.get(code(r, g, b));
    return box
      ? { label, score: 0.9, box, mask: encodeMask(width, height, box, (x, y) => codeAt(x, y) === code(r, g, b)) }
      : [];
  });
}

/** Finds the balls by colour, and counts its calls. */
export function ballDetector({ sha256 = 'balls', onCall = (_calls: number) => {} } = {}) {
  const detector = {
    calls: 0,
    closed: false,
    info: { name: 'balls', sha256 },
    labels: balls.map(({ label }) => label),
    async detect(image: Image) {
      onCall(++detector.calls);
      return findBalls(image);
    },
    async close() {
      detector.closed = true;
    },
  };
  return detector satisfies Detector;
}

export function writeVideo(path: string, poses: readonly se3.TimedPose[]) {
  const input = Buffer.concat(poses.map(({ worldFromCamera }) => render(worldFromCamera).data));
  const raw = ['-f', 'rawvideo', '-pix_fmt', 'rgb24', '-s', '320x240', '-r', `${RATE}`, '-i', '-'];
  ffmpeg([...raw, '-c:v', 'png', '-movflags', 'faststart', path], input);
  return path;
}

export const detectionLines = (poses: readonly se3.TimedPose[], find = findBalls) =>
  poses
    .map(({ time, worldFromCamera }) =>
      formatDetectionsLine({ time, ...camera, detections: find(render(worldFromCamera)) }),
    )
    .join('');

/** The scene's files in a folder that is removed after the tests. */
export function writeScene() {
  const folder = scratchFiles().folder();
  const path = (...names: string[]) => join(folder, ...names);
  const write = (name: string, content: string | Uint8Array) => {
    writeFileSync(path(name), content);
    return path(name);
  };
  return {
    path,
    write,
    input: writeVideo(path('balls.mov'), truth),
    trajectory: write('trajectory.txt', formatTum(truth)),
    camera: write('camera.yaml', 'intrinsics: [260, 260, 159.5, 119.5]\nimg_dim: [320, 240]\n'),
    detections: write('balls.jsonl', detectionLines(truth)),
  };
}

/** The results that hold no timings. */
export const resultsOf = (out: string, names = ['trajectory.txt', 'map.json', 'graph.fg', 'detections.jsonl']) =>
  names.map((name) => readFileSync(join(out, name), 'utf8'));
