import * as z from 'zod';
import { DEVICES } from '../../detection/devices.js';
import { DETECTION_FORMATS } from '../../io/choices.js';
import { frameOptionsSchema, trajectoryOptionsSchema } from '../../io/options.js';
import { cameraSchema } from '../../scene/layout.js';
import { InputError } from '../../support/errors.js';
import { checkSettings } from '../config/settings.js';
import type { RunOptions } from './options.js';

const text = z.string();
const callback = z.custom((value) => typeof value === 'function', 'expected a function');

/** Types don't protect a caller in JavaScript, where a misspelt option would silently do nothing. */
const runOptionsSchema = z
  .strictObject({
    ...trajectoryOptionsSchema.shape,
    ...frameOptionsSchema.shape,
    input: text,
    trajectory: text,
    camera: z.preprocess((camera) => (typeof camera === 'string' ? undefined : camera), cameraSchema.optional()),
    ignorePoses: z.boolean(),
    fov: z.number(),
    mask: text,
    out: text,
    detections: text,
    detectionsFormat: z.enum(DETECTION_FORMATS),
    model: text,
    labels: text,
    device: z.enum(DEVICES),
    threads: z.int().positive(),
    leastPadding: z.boolean(),
    detector: z.object({ info: z.object({ name: text, sha256: text }), labels: z.array(text), detect: callback }),
    classes: z.array(text),
    preset: text,
    config: text,
    settings: z.looseObject({}),
    seed: z.int().nonnegative(),
    groundTruth: text,
    cache: text,
    objectsOnly: z.boolean().optional(),
    map: text,
    locateOnly: z.boolean(),
    force: z.boolean(),
    scaleDistance: text,
    scaleSize: text,
    scaleReference: text,
    scaleTypical: z.boolean(),
    scaleFactor: z.unknown(),
    up: text,
    signal: z.unknown(),
    onProgress: callback,
    onWarning: callback,
    onNotice: callback,
  } satisfies Record<keyof RunOptions, z.ZodType>)
  .partial();

function faultOf(options: RunOptions): string | undefined {
  const has = (key: keyof RunOptions): boolean => options[key] !== undefined;
  const empty = Object.entries(options).find(([, value]) => value === '');
  if (empty) return `"${empty[0]}" is empty. Is a shell variable unset?`;
  if (!has('input') && !has('detections'))
    return 'nothing to look at. Name a video or a folder of frames, or give --detections.';
  if (!has('input') && !has('trajectory')) return 'without images, --detections needs a --trajectory.';
  if (has('detections') && (has('model') || has('detector')))
    return '--detections takes the place of a model. Give only one of them.';
  if (has('model') && has('detector')) return 'a detector takes the place of a model. Give only one of them.';
  if (has('camera') && has('fov')) return '--fov takes the place of --camera. Give only one of them.';
  if (options.locateOnly && !has('map')) return '--locate-only needs the --map to locate in.';
  if (options.ignorePoses && has('trajectory'))
    return '--ignore-poses leaves the path to the tracker. Leave out --trajectory.';
}

/** Refuses options that are unknown, missing or contradict each other. */
export function checkRunOptions(options: RunOptions): void {
  checkSettings(runOptionsSchema, { values: { ...options }, placeOf: () => ({ file: 'options' }) });
  const fault = faultOf(options);
  if (fault) throw new InputError(fault);
}
