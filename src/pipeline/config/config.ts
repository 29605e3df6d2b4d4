import { readdir } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import { adjustmentOptionsSchema } from '../../adjustment/options.js';
import { slamOptionsSchema } from '../../objects/options.js';
import { trackerOptionsSchema } from '../../odometry/options.js';
import { InputError, type Place } from '../../support/errors.js';
import { packageFile } from '../../support/package-files.js';
import { closest } from '../../support/suggest.js';
import { quote } from '../../support/text.js';
import { checkSettings, mergeTrees, readSettings, type Settings } from './settings.js';

const detectorSchema = z.strictObject({
  scoreFloor: z
    .number()
    .min(0)
    .max(1)
    .default(0.25)
    .describe(
      'Detections down to this score are kept in detections.jsonl, so that the file also serves a run with a lower detections.minScore.',
    ),
  leastChange: z
    .number()
    .min(0)
    .max(2)
    .default(0.2)
    .describe(
      'While points are tracked, the detector passes over a keyframe that differs less than this (1 less the correlation) from one that it saw lately. With 0 it looks at all.',
    ),
});

export const configSchema = slamOptionsSchema.safeExtend({
  detector: detectorSchema.prefault({}),
  tracker: trackerOptionsSchema.prefault({}),
  adjustment: adjustmentOptionsSchema.prefault({}),
});

export type Config = z.output<typeof configSchema>;
export type ConfigInput = z.input<typeof configSchema>;

/** Each source overrides those before it. */
export interface ConfigSources {
  readonly preset?: string;
  /** A YAML file. Its `extends` may name a preset or another file. */
  readonly file?: string;
  readonly overrides?: ConfigInput;
}

const isYamlName = (name: string): boolean => /\.ya?ml$/i.test(name);

export async function listPresets(): Promise<string[]> {
  const names = await readdir(packageFile('configs'));
  return names
    .filter(isYamlName)
    .map((name) => name.slice(0, -'.yaml'.length))
    .sort();
}

async function presetFile(name: string, place?: Place): Promise<string> {
  const presets = await listPresets();
  if (presets.includes(name)) return packageFile(`configs/${name}.yaml`);
  const guess = closest(name, presets);
  const cure = isYamlName(name) ? ' A file goes with --config.' : guess ? ` Did you mean "${guess}"?` : '';
  throw new InputError(`unknown preset ${quote(name)}.${cure} The presets are ${presets.join(', ')}.`, place);
}

/** A file and all that it extends, the most basic first. */
async function readLayers(file: string, children: readonly string[] = []): Promise<Settings[]> {
  if (children.includes(resolve(file))) throw new InputError('extends itself. Remove one "extends".', { file });
  const settings = await readSettings(file);
  const { extends: parent, ...values } = settings.values;
  const layer = { ...settings, values };
  if (parent === undefined || parent === null) return [layer];
  const place = settings.placeOf(['extends']);
  if (typeof parent !== 'string') throw new InputError('extends: expected the name of a preset or a file.', place);
  const parentFile = isYamlName(parent) ? resolve(dirname(file), parent) : await presetFile(parent, place);
  return [...(await readLayers(parentFile, [...children, resolve(file)])), layer];
}

/** The complete, checked configuration. */
export async function loadConfig({ preset = 'default', file, overrides }: ConfigSources = {}): Promise<Config> {
  const layers = [
    ...(await readLayers(await presetFile(preset))),
    ...(file === undefined ? [] : await readLayers(file)),
    ...(overrides ? [{ values: overrides, placeOf: () => ({ file: 'settings' }) }] : []),
  ];
  // Checking after each layer lets a message name the file and line that brought the fault.
  let values = {};
  for (const layer of layers) {
    values = mergeTrees(values, layer.values);
    checkSettings(configSchema, { ...layer, values });
  }
  return configSchema.parse(values);
}
