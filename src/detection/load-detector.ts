import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { InputError } from '../support/errors.js';
import { classFilter } from './classes.js';
import type { Decoder, Streamlined } from './decoders/decoder.js';
import type { Detector } from './detector.js';
import { DEVICES, type Device } from './devices.js';
import { inspectModel, type Model, manifestInfo } from './model.js';
import { deviceAdvice, nativeAdvice } from './native-runtime.js';
import { OnnxDetector } from './onnx-detector.js';
import { RuntimeFailure, SessionPool } from './session.js';
import { cachedFiles, chooseDefault, type FetchOptions, makeReady } from './store/cache.js';
import { findManifest, type Manifest } from './store/manifests.js';

export interface DetectorOptions extends FetchOptions {
  /** An ONNX file, or a name from `gapslam models list`. By default, the best model in the cache, or else the best that can be fetched. */
  readonly model?: string;
  /** A file of class names, or `coco`, `coco91` or `lvis`. By default, the model's own names. */
  readonly labels?: string;
  /** An execution provider; `cpu` by default. */
  readonly device?: Device;
  /** Threads for inference, in all. By default one for each core, up to 16. */
  readonly threads?: number;
  /** Pad an image only to the stride of a YOLO model, even one that was exported for a fixed size. */
  readonly leastPadding?: boolean;
  /** From 0 to 1; 0.25 by default. */
  readonly minScore?: number;
  /** Labels to keep, or `['all']`. By default, all but people and animals. */
  readonly classes?: readonly string[];
}

type CheckedOptions = DetectorOptions & Required<Pick<DetectorOptions, 'device' | 'threads' | 'minScore'>>;

/** A second copy of a larger model costs more in memory than it gains in speed. */
const MAX_BYTES_FOR_TWO_SESSIONS = 100 * 2 ** 20;

/**
 * Opens a detector, first fetching the default model if it is needed and absent.
 *
 * @example
 * const detector = await loadDetector({ model: 'yolo26n-seg.onnx', classes: ['cup', 'bowl'] });
 * const detections = await detector.detect(image);
 * await detector.close();
 */
export async function loadDetector(options: DetectorOptions = {}): Promise<Detector> {
  const checked = checkOptions(options);
  return openModel(await inspect(await chooseSource(options), options), checked);
}

/** A model whose weights are known, but not yet fetched or loaded. */
export interface IdentifiedModel {
  readonly info: Detector['info'];
  /** As `loadDetector`, without reading a model's file again. */
  readonly load: () => Promise<Detector>;
}

/** Which weights `loadDetector` would use. With none in the cache, finding that out takes a try at a download. */
export async function identifyModel(options: DetectorOptions = {}): Promise<IdentifiedModel> {
  const notices: string[] = [];
  const quiet = { ...options, notify: (notice: string) => notices.push(notice) };
  const source = await chooseSource(options);
  let known = typeof source === 'string' ? await inspect(source, quiet) : undefined;
  const load = async (): Promise<Detector> => {
    const checked = checkOptions(options);
    for (const notice of notices.splice(0)) options.notify?.(notice);
    const model = known ?? (await inspect(source, options));
    known = undefined;
    return openModel(model, checked);
  };
  return { info: known?.info ?? manifestInfo(source as Manifest), load };
}

function checkOptions(options: DetectorOptions): CheckedOptions {
  const { device = 'cpu', threads = Math.min(16, availableParallelism()), minScore = 0.25 } = options;
  if (!DEVICES.includes(device))
    throw new InputError(`--device must be one of ${DEVICES.join(', ')}, not "${device}".`);
  if (!(Number.isInteger(threads) && threads >= 1 && threads <= 1024)) {
    throw new InputError(`--threads must be a whole number from 1 to 1024, not ${threads}.`);
  }
  if (!(minScore >= 0 && minScore <= 1)) throw new InputError(`the least score must be from 0 to 1, not ${minScore}.`);
  return { ...options, device, threads, minScore };
}

async function inspect(source: string | Manifest, options: DetectorOptions): Promise<Model> {
  if (typeof source === 'string') return inspectModel([source], options);
  await makeReady(source, options);
  return inspectModel(cachedFiles(source), { ...options, manifest: source });
}

async function openModel(model: Model, options: CheckedOptions): Promise<Detector> {
  const { minScore, notify, signal } = options;
  const isWanted = classFilter(options.classes, model.labels);
  signal?.throwIfAborted();

  const { pool, decoder } = await start(model, options);
  if (pool.runtime.nativeFailure !== undefined) {
    notify?.(
      'The native runtime, onnxruntime-node, is missing or does not load here, so the detector runs on WebAssembly, ' +
        `several times slower. ${nativeAdvice()}`,
    );
  }
  return new OnnxDetector({ ...model, decoder }, pool, { minScore, isWanted });
}

async function chooseSource(options: DetectorOptions): Promise<string | Manifest> {
  const { model } = options;
  if (model === undefined) return chooseDefault(options);
  const looksLikeFile = /[\\/]|\.\w+$/.test(model);
  return looksLikeFile
    ? model
    : findManifest(model).catch((error) => (existsSync(model) ? model : Promise.reject(error)));
}

async function start(
  { files, bytes, others, decoder }: Model,
  { device, threads, leastPadding = false }: CheckedOptions,
): Promise<{ pool: SessionPool; decoder: Decoder }> {
  const onProcessor = device === 'cpu' || device === 'wasm';
  // Small networks scale poorly over threads: two sessions on half the threads each get through more images than one.
  const sessions = onProcessor && threads > 1 && bytes.length < MAX_BYTES_FOR_TWO_SESSIONS ? 2 : 1;
  const open = (networks: () => readonly (string | Uint8Array)[]): Promise<SessionPool> =>
    SessionPool.open({ device, threads: Math.ceil(threads / sessions) }, sessions, networks);
  let lean: Streamlined | undefined;
  let isOriginal = false;
  try {
    const pool = await open(() => {
      // Accelerators compile a network for fixed sizes, and have other costs.
      lean = onProcessor ? decoder.streamline?.(bytes, leastPadding, others) : undefined;
      isOriginal = !lean;
      return [lean?.bytes ?? files[0], ...(lean?.others ?? files.slice(1))];
    }).catch((error) => {
      if (isOriginal) throw error;
      // The rewriting failed, or the runtime refuses its result. The user's own file either works, or is to blame.
      lean = undefined;
      return open(() => files);
    });
    return { pool, decoder: lean?.decoder ?? decoder };
  } catch (error) {
    if (!(error instanceof RuntimeFailure)) throw error;
    const cause = error.message;
    if (onProcessor) {
      throw new InputError(`ONNX Runtime can't load this model (${cause}). Export it again.`, { file: files[0] });
    }
    throw new InputError(`--device ${device} does not work here (${cause}). ${deviceAdvice(device)}`);
  }
}
