// Renders demo/: npx tsx tools/demo-renderer/render.ts [--stills 0,75,150 --out DIR]. Needs Chromium and ffmpeg.
import { execFileSync } from 'node:child_process';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import type { Camera } from '../../src/geometry/camera.js';
import { formatTum } from '../../src/io/trajectory/trajectory.js';
import { packageFile } from '../../src/support/package-files.js';
import { driftingKeyframes, FPS, truePath } from './camera-path.js';
import type { Studio } from './page.js';

const CAMERA: Camera = {
  model: 'pinhole',
  width: 640,
  height: 480,
  fx: 540,
  fy: 540,
  cx: 319.5,
  cy: 239.5,
  distortion: [],
};
const truth = truePath();

/** Writes the frames as `NUMBER.png`, and returns the objects that they show. */
async function shoot(frames: readonly number[], folder: string): Promise<Studio['objects']> {
  const script = await build({ entryPoints: [packageFile('tools/demo-renderer/page.ts')], bundle: true, write: false });
  const executablePath = process.env.GAPSLAM_CHROMIUM ?? '/usr/bin/chromium';
  const browser = await chromium.launch({ executablePath, args: ['--enable-unsafe-swiftshader'] });
  try {
    const page = await browser.newPage();
    await page.addScriptTag({ content: script.outputFiles[0].text });
    const studio = await page.evaluateHandle((camera) => window.openStudio(camera), CAMERA);
    for (const frame of frames) {
      const png = await studio.evaluate((opened, pose) => opened.shoot(pose), truth[frame].worldFromCamera);
      await writeFile(join(folder, `${frame}.png`), Buffer.from(png, 'base64'));
      process.stderr.write(`\rframe ${frame}`);
    }
    return await studio.evaluate((opened) => opened.objects);
  } finally {
    await browser.close();
  }
}

function encode(folder: string, file: string): void {
  const quality = [
    '-c:v',
    'libx264',
    '-preset',
    'medium',
    '-b:v',
    '1400k',
    '-pix_fmt',
    'yuv420p',
    '-movflags',
    '+faststart',
  ];
  execFileSync('ffmpeg', ['-v', 'error', '-y', '-framerate', `${FPS}`, '-i', join(folder, '%d.png'), ...quality, file]);
}

function formatCamera({ fx, fy, cx, cy, width, height }: Camera): string {
  const lens = Object.entries({ fx, fy, cx, cy, k1: 0, k2: 0, p1: 0, p2: 0 });
  return [
    '%YAML 1.2\n---\nFile.version: "1.0"\nCamera.type: "PinHole"',
    ...lens.map(([key, value]) => `Camera1.${key}: ${value.toFixed(1)}`),
    `Camera.width: ${width}\nCamera.height: ${height}\nCamera.fps: ${FPS}\n`,
  ].join('\n');
}

async function renderDemo(out: string): Promise<void> {
  const folder = await mkdtemp(join(tmpdir(), 'gapslam-frames-'));
  try {
    const shown = await shoot([...truth.keys()], folder);
    encode(folder, join(out, 'clip.mp4'));
    const objects = shown.map(({ label, position }) => ({
      label,
      position: position.map((value) => +value.toFixed(4)),
    }));
    const note = "A rendered scene. The centroid of each object's surface, in the frame of truth.txt, in metres.";
    await writeFile(join(out, 'objects.json'), `${JSON.stringify({ note, objects }, null, 2)}\n`);
    await writeFile(join(out, 'camera.yaml'), formatCamera(CAMERA));
    await writeFile(join(out, 'truth.txt'), formatTum(truth));
    await writeFile(join(out, 'trajectory.txt'), formatTum(driftingKeyframes(truth, 1)));
  } finally {
    await rm(folder, { recursive: true });
  }
}

const { values } = parseArgs({ options: { stills: { type: 'string' }, out: { type: 'string' } } });
const out = values.out ?? packageFile(values.stills ? 'out/stills' : 'demo');
await mkdir(out, { recursive: true });
await (values.stills ? shoot(values.stills.split(',').map(Number), out) : renderDemo(out));
