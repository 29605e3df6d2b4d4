import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { configSchema, listPresets, loadConfig } from '../../src/pipeline/config/config.js';
import { keysOf, parseAssignments } from '../../src/pipeline/config/settings.js';
import { refusal, scratchFiles } from '../support/input-files.js';

const folder = scratchFiles().folder();

function write(content: string | Buffer, name = 'mine.yaml') {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

test('the default preset is the defaults, and every other preset differs from it', async () => {
  const presets = await listPresets();
  const configs = await Promise.all(presets.map((preset) => loadConfig({ preset })));
  expect(configs[presets.indexOf('default')]).toEqual(configSchema.parse({}));
  expect(new Set(configs.map((config) => JSON.stringify(config))).size).toBe(presets.length);
});

test('every key is described', () => {
  const bare = [...keysOf(configSchema)].filter(([, { description, properties }]) => !description && !properties);
  expect(bare.map(([name]) => name)).toEqual([]);
});

test('a file goes over what it extends, key by key, and settings go over both', async () => {
  write('extends: paper\nnoise:\n  rotation: 7\n  translation: 8\n', 'base.yaml');
  const file = write(
    'extends: base.yaml\nnoise: {translation: 9, minPixels: 10}\nassociation:\n  # bySamples: false\n',
  );
  const paper = await loadConfig({ preset: 'paper' });
  expect(
    await loadConfig({ file, overrides: parseAssignments(['noise.minPixels=11', 'detector.scoreFloor = 1e-1']) }),
  ).toEqual({
    ...paper,
    noise: { ...paper.noise, rotation: 7, translation: 9, minPixels: 11 },
    detector: { ...paper.detector, scoreFloor: 0.1 },
  });
});

test('a file saved by Notepad as UTF-16, and an empty one, are read', async () => {
  const file = write(Buffer.from('\uFEFFnoise:\r\n  rotation:\u00a07\r\n', 'utf16le'));
  expect((await loadConfig({ file })).noise.rotation).toBe(7);
  expect(await loadConfig({ file: write('# nothing yet\n') })).toEqual(await loadConfig());
});

test.each([
  ['\nnoise:\n  rotaton: 1', /mine\.yaml:3: unknown key "noise\.rotaton"\. Did you mean "noise\.rotation"\?/],
  ['noize:\n  rotation: 1', /mine\.yaml:1: .*Did you mean "noise"/],
  ['minScore: 0.5', /Did you mean "minScore", indented under "detections"/],
  ['noise.rotation: 1', /Did you mean "rotation", indented under "noise"/],
  ['detector:\n  qqqqqqq: 1', /The keys here are scoreFloor, leastChange\./],
  ['detections:\n  minScore: 0,5', /mine\.yaml:2: detections\.minScore: .*number.*Found "0,5"/],
  ['detections:\n  minScore: 60', /mine\.yaml:2: .*<=1/],
  ['noise: {rotation: .inf}', /noise\.rotation/],
  ['noise:\n  rotation: 1\n  rotation: 2', /mine\.yaml:3: not valid YAML/],
  [Buffer.from('# é\nextends: café.yaml', 'latin1'), /mine\.yaml:2: .*UTF-8/],
  ['noise:1', /space after the colon/],
  ['noise: &a {rotation: *a}', /alias/],
  ['extends: papr', /mine\.yaml:1: .*Did you mean "paper"/],
  ['extends: mine.yaml', /extends itself/],
])('%s is refused by its cause', async (content, message) => {
  expect(await refusal(loadConfig({ file: write(content) }))).toMatch(message);
});

test('settings nested beyond reason are refused', async () => {
  expect(await refusal(loadConfig({ file: write(`${'- '.repeat(20_000)}x\nend: 1\n`) }))).toMatch(/not valid YAML/);
});

test.each(['noise', 'noise.rotation=', '=1', 'noise.rotation=[1'])('--set %s is refused', (text) => {
  expect(() => parseAssignments([text])).toThrow(/is not understood/);
});
