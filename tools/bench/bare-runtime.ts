// Prints the milliseconds in `session.run` for each keyframe of a run, on a warm session with the runtime's defaults
// and nothing else running: tsx bare-runtime.ts MODEL VIDEO RUN.json
import { availableParallelism } from 'node:os';
import { InferenceSession, Tensor } from 'onnxruntime-node';
import { fillPlanes } from '../../src/detection/image-planes.js';
import { fitInside, imageTensor, UNIT_RANGE } from '../../src/detection/image-tensor.js';
import { openFrames } from '../../src/io/frames/frames.js';
import { readRun } from '../../src/io/run/run-files.js';

const [model, video, runFile] = process.argv.slice(2);
const { keyframeSources = [] } = await readRun(runFile);
const tensors: Tensor[] = [];
const frames = await openFrames(video);
for await (const { image } of frames.frames({ indices: keyframeSources.flatMap(({ frame }) => frame ?? []) })) {
  const placement = fitInside(image, { shape: [640, 640], longSide: 640, centred: true });
  const input = await imageTensor(image, placement, UNIT_RANGE);
  tensors.push(new Tensor(fillPlanes(input), input.dims));
}
const session = await InferenceSession.create(model, { intraOpNumThreads: availableParallelism() });
const times: number[] = [];
for (const tensor of [tensors[0], ...tensors]) {
  const start = performance.now();
  await session.run({ [session.inputNames[0]]: tensor });
  times.push(performance.now() - start);
}
console.log(JSON.stringify(times.slice(1)));
