import { readFileSync } from 'node:fs';
import protobuf from 'protobufjs/minimal.js';
import { jobFlagsOf } from '../../src/cli/batch.js';
import { createProgram } from '../../src/cli/program.js';
import { inspectModel } from '../../src/detection/model.js';
import { readJobs } from '../../src/pipeline/batch/jobs.js';
import { loadConfig } from '../../src/pipeline/config/config.js';
import { packageFile } from '../../src/support/package-files.js';
import type { Target } from './fuzz.js';

type Field = readonly [id: number, value: number | string | readonly Field[]];

function encode(fields: readonly Field[]): Uint8Array {
  const writer = protobuf.Writer.create();
  for (const [id, value] of fields) {
    if (typeof value === 'number') writer.uint32(id << 3).int64(value);
    else writer.uint32((id << 3) | 2).bytes(typeof value === 'string' ? Buffer.from(value) : encode(value));
  }
  return writer.finish();
}

/** The frame of a YOLO export with these outputs: its declarations, its metadata and a layer for each. */
// biome-ignore format: the nesting of onnx.proto
function yoloModel(...outputs: number[][]): string {
  const value = (name: string, shape: number[]): Field[] =>
    [[1, name], [2, [[1, [[1, 1], [2, shape.map((size): Field => [1, [[1, size]]])]]]]]];
  const graph: Field[] = [
    [11, value('images', [1, 3, 64, 64])],
    [5, [[1, 2], [1, 3], [1, 1], [1, 1], [2, 1], [8, 'weights'], [9, '\0'.repeat(24)]]],
    ...outputs.flatMap((shape, at): Field[] => [
      [1, [[1, 'images'], [1, 'weights'], [2, `output${at}`], [4, 'Conv']]],
      [12, value(`output${at}`, shape)],
    ]),
  ];
  const metadata = Object.entries({ names: "{0: 'cup', 1: 'bowl'}", stride: '32', task: 'segment', imgsz: '[64, 64]' });
  const entries = metadata.map(([key, text]): Field => [14, [[1, key], [2, text]]]);
  return Buffer.from(encode([[8, [[2, 12]]], [7, graph], ...entries])).toString('latin1');
}

async function readModel(path: string): Promise<unknown> {
  const { bytes, decoder, labels } = await inspectModel([path], {});
  try {
    decoder.streamline?.(bytes, true);
  } catch {
    // A run goes on with the file as it is. Only the time and the memory count here.
  }
  return [decoder.classCounts, labels];
}

const flags = jobFlagsOf(createProgram());
const models = [yoloModel([1, 38, 84], [1, 32, 16, 16]), yoloModel([1, 300, 6])];

export const SETTINGS_TARGETS: Readonly<Record<string, Target>> = {
  config: {
    file: 'config.yaml',
    samples: [
      readFileSync(packageFile('configs/paper.yaml'), 'latin1'),
      'detections: &a\n  minScore: 0.5\nkeyframes: {select: all, perSecond: 4}\n',
    ],
    read: (file) => loadConfig({ file }),
  },
  'job file': {
    file: 'jobs.yaml',
    samples: [
      'formatVersion: 1\nout: results\ndefaults: &d {classes: [cup, tv], trust-poses: true}\njobs:\n  - {<<: *d, input: a.mp4, seed: 0..3}\n',
      'jobs:\n  - input: "v*.{mp4,bag}"\n    name: "{parent}-{number}"\n    preset: [default, paper]\n  - graph: a.fg\n',
    ],
    beside: { 'v1.mp4': '', 'v2.bag': '' },
    read: async (file) => (await readJobs(file, flags)).jobs.length,
  },
  'ONNX structure': { file: 'model.onnx', samples: models, binary: true, listsChoices: true, read: readModel },
};
