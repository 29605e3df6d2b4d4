// The detector beside bare ONNX Runtime, on frames of scene 01: npm run bench:detector [-- FILE.onnx].
import { availableParallelism } from 'node:os';
import { performance } from 'node:perf_hooks';
import { InferenceSession, Tensor } from 'onnxruntime-node';
import PQueue from 'p-queue';
import { loadDetector } from '../../src/detection/load-detector.js';
import { openFrames } from '../../src/io/frames/frames.js';
import type { Image } from '../../src/support/image.js';
import { sharedFile } from '../shared-data.js';

const model = process.argv[2] ?? sharedFile('models/yolo26n-seg.onnx');
const ROUNDS = 3;

const source = await openFrames(sharedFile('data/rgbd-scenes-v2/scene_01.mp4'));
const images: Image[] = [];
for await (const { image } of source.frames({ indices: Array.from({ length: 20 }, (_, index) => 40 * index) }))
  images.push(image);

/** Milliseconds per frame in the fastest round. */
async function report(name: string, concurrency: number, work: (image: Image) => Promise<unknown>): Promise<void> {
  const rounds = [];
  for (let round = 0; round < ROUNDS; round++) {
    const [start, usage, loop] = [performance.now(), process.cpuUsage(), performance.eventLoopUtilization()];
    await new PQueue({ concurrency }).addAll(images.map((image) => () => work(image)));
    const { user, system } = process.cpuUsage(usage);
    rounds.push([performance.now() - start, (user + system) / 1000, performance.eventLoopUtilization(loop).active]);
  }
  const [fastest] = rounds.sort((a, b) => a[0] - b[0]);
  console.log(`| ${name} | ${fastest.map((total) => (total / images.length).toFixed(1)).join(' | ')} |`);
}

async function reportBare(threads: number): Promise<void> {
  const session = await InferenceSession.create(model, { intraOpNumThreads: threads });
  const [input] = session.inputMetadata;
  const dims = input.isTensor
    ? input.shape.map((size, axis) => (typeof size === 'number' ? size : [1, 3, 480, 640][axis]))
    : [];
  const feeds = { [input.name]: new Tensor(new Float32Array(dims.reduce((a, b) => a * b)).fill(0.5), dims) };
  await report(`ONNX Runtime alone, ${threads} thread${threads > 1 ? 's' : ''}`, 1, () => session.run(feeds));
  await session.release();
}

console.log('| ms per frame | Wall | CPU | Main thread |\n| --- | --- | --- | --- |');
await reportBare(1);
await reportBare(availableParallelism());
for (const device of ['cpu', 'wasm'] as const) {
  const detector = await loadDetector({ model, device });
  await report(`Pixels to masks, ${device}`, (detector.concurrency ?? 1) + 1, (image) => detector.detect(image));
  await detector.close();
}
