import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { format } from 'node:util';
import { afterEach, expect, test, vi } from 'vitest';
import * as library from '../src/index.js';
import { packageFile } from '../src/support/package-files.js';
import { endToEndYolo } from './detection/onnx-graphs.js';
import { writeScene } from './pipeline/scene.js';

const page = readFileSync(packageFile('docs/library.md'), 'utf8');
const { path, write, input, trajectory } = writeScene();
copyFileSync(input, path('kitchen.mov'));
copyFileSync(trajectory, path('KeyFrameTrajectory.txt'));
copyFileSync(
  endToEndYolo('example.onnx', [[4, 12, 60, 52, 0.9, 0]], { names: "{0: 'cup'}" }),
  path('yolo26n-seg.onnx'),
);

const documented = [...page.matchAll(/^## (.*)\n\n```ts\n([^`]|`(?!``))*```/gm)].map(([block, title]) => ({
  source: 'the manual',
  name: title.toLowerCase().replace(/\W+/g, '-'),
  code: block.slice(block.indexOf('import'), -3),
}));
// Programs that users wrote against a release. When one fails, the library has to change and not the program.
const releasedIn = packageFile('test/fixtures/release-3417a22/examples');
const released = readdirSync(releasedIn).map((file) => ({
  source: 'the first release',
  name: basename(file, '.mts'),
  code: readFileSync(join(releasedIn, file), 'utf8'),
}));
const examples = [...documented, ...released].map(({ code, ...example }, index) => ({
  ...example,
  file: write(`example-${index}.mts`, code.replace("'gapslam'", JSON.stringify(packageFile('src/index.js')))),
}));

const PRINTS = {
  'run-the-whole-pipeline': /^40 poses and \d objects in out.kitchen$/,
  'track-a-stream-of-frames': /^0\.25 s: a cup\ncup at depth 2\.0, in out.robot$/,
  'feed-keyframes-one-at-a-time': /^0 particles[\s\S]*\n1000 samples, (9\d|100)% within.*\ncup at depth 2\.0$/,
  'plug-in-a-detector': /^a cup, seen [34]\d times$/,
  'cancel-and-go-on-later': /^Cancelled\.\nUsing the saved detections of [1-3]\d of 40/,
};

afterEach(() => {
  vi.restoreAllMocks();
  process.chdir(packageFile('.'));
});

test.each(examples)('the example $name of $source runs', async ({ name, file }) => {
  rmSync(path('out'), { recursive: true, force: true });
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  process.chdir(path());
  await import(file);
  expect(log.mock.calls.map((call) => format(...call)).join('\n')).toMatch(PRINTS[name]);
});

test('every example is run, and is strict TypeScript', () => {
  expect(documented).toHaveLength(page.split('```ts').length - 1);
  const compilerOptions = { noEmit: true, typeRoots: [packageFile('node_modules/@types')] };
  const files = examples.map(({ file }) => file);
  const project = write(
    'tsconfig.json',
    JSON.stringify({ extends: packageFile('tsconfig.json'), compilerOptions, files, include: [] }),
  );
  const compiler = [packageFile('node_modules/typescript/bin/tsc'), '-p', project];
  expect(spawnSync(process.execPath, compiler, { encoding: 'utf8' })).toMatchObject({ status: 0, stdout: '' });
});

test('the page names every export', () => {
  expect(Object.keys(library).filter((name) => !page.includes(`\`${name}`))).toEqual([]);
});
