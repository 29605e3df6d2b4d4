import type { Detection } from '../scene/detection.js';
import type { Box } from '../scene/mask.js';
import { discard } from '../support/discard.js';
import { InputError } from '../support/errors.js';
import type { Image } from '../support/image.js';
import { clamp } from '../support/statistics.js';
import { type Candidate, LayoutMismatch, type RunNetwork } from './decoders/decoder.js';
import type { Detector } from './detector.js';
import type { Model } from './model.js';
import { RuntimeFailure, type SessionPool } from './session.js';

export interface Selection {
  readonly minScore: number;
  readonly isWanted: (label: string) => boolean;
}

/** Rounded as they are stored, so that a run from saved detections equals a run from the images. */
const round = (value: number, scale: number): number => Math.round(value * scale) / scale;

/**
 * A recognised ONNX model at work.
 *
 * @example
 * const detector = new OnnxDetector(model, pool, { minScore: 0.25, isWanted: () => true });
 * const detections = await detector.detect(image);
 */
export class OnnxDetector implements Detector {
  readonly info: Detector['info'];
  readonly labels: readonly string[];
  readonly concurrency: number;
  readonly #model: Pick<Model, 'labels' | 'files' | 'decoder'>;
  readonly #pool: SessionPool;
  readonly #minScore: number;
  readonly #wanted: readonly boolean[];

  constructor(model: Model, pool: SessionPool, { minScore, isWanted }: Selection) {
    this.info = { ...model.info, runtime: `${pool.runtime.name} ${pool.runtime.version}` };
    this.labels = model.labels.filter(Boolean);
    this.concurrency = pool.size;
    this.#model = { labels: model.labels, files: model.files, decoder: model.decoder };
    this.#pool = pool;
    this.#minScore = minScore;
    this.#wanted = model.labels.map((label) => label !== '' && isWanted(label));
  }

  /** Best first. */
  async detect(image: Image): Promise<Detection[]> {
    const { width, height, channels, data } = image;
    if (!(width > 0 && height > 0) || ![1, 3].includes(channels) || data.length !== width * height * channels) {
      throw new InputError(
        `an image of ${width}×${height} in ${channels} channels (1 or 3) can't have ${data.length} bytes`,
      );
    }
    const outputs = new Set<ArrayBufferLike>();
    const candidates = await this.#find(image, async (network, inputs) => {
      const tensors = await this.#pool.run(network, inputs);
      for (const { data } of Object.values(tensors)) outputs.add(data.buffer);
      return tensors;
    });
    const wanted = candidates.filter(({ classId }) => this.#isWanted(classId)).sort((a, b) => b.score - a.score);
    const detections = await Promise.all(wanted.map((candidate) => this.#complete(candidate, image)));
    for (const buffer of outputs) discard(buffer);
    return detections.filter((detection) => detection !== undefined);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #find(image: Image, run: RunNetwork): Promise<Candidate[]> {
    const { decoder, files } = this.#model;
    try {
      const candidates = await decoder.find(image, this.#minScore, async (network, inputs) => {
        const tensors = await run(network, inputs);
        if (Object.values(tensors).some(({ data }) => Number.isNaN(data[0]))) throw new LayoutMismatch('NaN');
        return tensors;
      });
      const odd = candidates.find(({ score, classId }) => score > 1.001 || !Number.isInteger(classId));
      if (odd) throw new LayoutMismatch(`a score of ${odd.score} for class ${odd.classId}`);
      return candidates;
    } catch (error) {
      if (!(error instanceof LayoutMismatch || error instanceof RuntimeFailure)) throw error;
      const result = error instanceof LayoutMismatch ? `gave ${error.message}` : `failed to run (${error.message})`;
      const problem = `the model looks like the layout ${decoder.layout}, but ${result}.`;
      throw new InputError(`${problem} Run it yourself and pass its results with --detections.`, { file: files[0] });
    }
  }

  #isWanted(classId: number): boolean {
    const { labels, files, decoder } = this.#model;
    // Where the shapes told the number of classes, the names were checked against it at the start.
    if (decoder.classCounts || classId < labels.length) return this.#wanted[classId] ?? false;
    const problem = `the model found class ${classId}, but the names end at ${labels.length - 1}.`;
    throw new InputError(`${problem} Give the names that it was trained with in --labels FILE.`, { file: files[0] });
  }

  /** Undefined where nothing of it lies in the image. */
  async #complete(candidate: Candidate, image: Image): Promise<Detection | undefined> {
    const edge = (index: number): number =>
      round(clamp(candidate.box[index], 0, index % 2 ? image.height : image.width), 100);
    const box: Box = [edge(0), edge(1), edge(2), edge(3)];
    if (!(box[2] > box[0] && box[3] > box[1])) return undefined;
    const found = {
      label: this.#model.labels[candidate.classId],
      score: Math.min(1, round(candidate.score, 1e4)),
      box,
    };
    if (!candidate.mask) return found;
    const mask = await candidate.mask(box);
    return mask.counts.length > 1 ? { ...found, mask } : undefined;
  }
}
