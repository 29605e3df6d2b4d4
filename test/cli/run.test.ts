import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { beforeAll, describe, expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { endToEndYolo } from '../detection/onnx-graphs.js';
import { resultsOf, writeScene } from '../pipeline/scene.js';
import { describeWithData, sharedFile } from '../support/shared-data.js';
import { gapslam } from './gapslam.js';

const { path, write, input, trajectory, camera, detections } = writeScene();
const poses = ['--trajectory', trajectory, '--camera', camera];

test('a run prints its objects, keeps progress off standard output, and is not repeated', async () => {
  const args = ['run', input, ...poses, '--detections', detections, '--seed', '3', '--set', 'noise.rotation=0.25'];
  const { status, stdout, stderr } = await gapslam(args, path());
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /^Verdict: good .*\n\n4 objects from 40 keyframes.*\bbowl +0\.[23]\d+ .*gapslam view out\/balls\n$/s,
  );
  expect(stderr).toMatch(/Mapping keyframes \d+\/40/);
  const run = JSON.parse(readFileSync(path('out/balls/run.json'), 'utf8'));
  expect(run).toMatchObject({ seed: 3, config: { noise: { rotation: 0.25 } } });
  expect(await gapslam([...args, '--quiet'], path())).toMatchObject({
    status: 0,
    stderr: '',
    stdout: expect.stringContaining('already held'),
  });
});

test.concurrent.each([
  [['run', path('absent.mp4'), ...poses], /absent\.mp4/],
  [
    ['run', input, ...poses, '--config', write('typo.yaml', 'noise:\n  rotaton: 1\n')],
    /typo\.yaml:2.*"noise\.rotation"/,
  ],
  [['run', input, '--seed', 'one'], /--seed/],
])('wrong input is one line and status 2: %#', async (args, message) => {
  const { status, stdout, stderr } = await gapslam(args, path());
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
  expect(stderr).toMatch(/^error: [^\n]*\n$/);
  expect(stderr).toMatch(message);
});

describe('a run with an ONNX model', () => {
  const model = endToEndYolo('red.onnx', [[4, 12, 60, 52, 0.9, 0]], { names: "{0: 'cup'}" });
  const args = (out: string) => ['run', input, ...poses, '--model', model, '--threads', '1', '--out', path(out)];
  beforeAll(async () => expect(await gapslam(args('unbroken'))).toMatchObject({ status: 0 }));

  test.each(['SIGINT', 'SIGKILL'] as const)('goes on after %s to the same bytes', async (signal) => {
    const running = gapslam(args(signal));
    const saved = path(signal, '.unfinished/detections');
    const isUnderWay = () =>
      existsSync(saved) &&
      readdirSync(saved, { recursive: true }).filter((name) => /\/\d+\.json$/.test(name)).length > 3;
    while (!isUnderWay() && running.child.exitCode === null) await sleep(2);
    running.child.kill(signal);
    expect(await running).toMatchObject({
      signal,
      stderr: expect.stringContaining(signal === 'SIGINT' ? 'same command' : ''),
    });
    expect(readdirSync(path(signal))).toEqual(['.unfinished']);
    expect(await gapslam(args(signal))).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('saved detections'),
    });
    expect(resultsOf(path(signal))).toEqual(resultsOf(path('unbroken')));
  });
});

test("every command's help has an example of that command", () => {
  const leaves = (command: Command, name: string): [string, Command][] =>
    command.commands.length === 0
      ? [[name, command]]
      : command.commands.flatMap((child) => leaves(child, `${name} ${child.name()}`));
  const commands = leaves(createProgram(), 'gapslam');
  expect(commands.length).toBeGreaterThanOrEqual(12);
  for (const [name, command] of commands) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`Examples?:\\n[\\s\\S]*${name}`));
  }
});

describeWithData('the demo', () => {
  test('says that its clip is rendered, finds its objects and improves its path', async () => {
    const { status, stdout } = await gapslam(['demo', '--model', sharedFile('models/yolo26n-seg.onnx')], path());
    expect(status).toBe(0);
    expect(stdout).toMatch(/rendered/);
    const [, before, after] = /([\d.]+) cm before, ([\d.]+) cm after/.exec(stdout);
    expect(Number(after)).toBeLessThan(Number(before));
    expect(JSON.parse(readFileSync(path('out/demo/map.json'), 'utf8')).objects.length).toBeGreaterThanOrEqual(5);
  });
});
