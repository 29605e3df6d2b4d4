import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { InputError, type Warn } from '../support/errors.js';
import { readBytes } from '../support/text.js';
import type { Decoder } from './decoders/decoder.js';
import { withMobileSam } from './decoders/mobile-sam.js';
import { recognizeLayout } from './decoders/recognize.js';
import type { Detector } from './detector.js';
import { labelsFromMetadata, readLabels } from './labels.js';
import { readSignature } from './signature.js';
import type { Manifest } from './store/manifests.js';

/** Protocol Buffers, and so ONNX files, end at 2 GiB. */
export const MAX_MODEL_BYTES = 2 ** 31 - 1;

/** Weights on disk, understood but not yet loaded. */
export interface Model {
  readonly info: Detector['info'];
  readonly files: readonly string[];
  /** The content of the first file. */
  readonly bytes: Uint8Array;
  /** That of the rest. */
  readonly others: readonly Uint8Array[];
  readonly decoder: Decoder;
  /** Indexed by class id; '' where an id is no class. */
  readonly labels: readonly string[];
}

export const sha256Of = (data: Uint8Array | string): string => createHash('sha256').update(data).digest('hex');

/** A model of several files is identified by the hash of their hashes. */
export function manifestInfo({ name, layout, files }: Manifest): Detector['info'] {
  const hashes = files.map(({ sha256 }) => sha256);
  return { name, sha256: hashes.length === 1 ? hashes[0] : sha256Of(hashes.join('\n')), layout };
}

/** `files` is the user's one file, or those of `manifest`, in its order. */
export async function inspectModel(
  files: readonly string[],
  { manifest, labels, notify }: { manifest?: Manifest; labels?: string; notify?: Warn },
): Promise<Model> {
  const [file] = files;
  const bytes = await readBytes(file, MAX_MODEL_BYTES);
  const signature = readSignature(bytes, file);
  const first = recognizeLayout(signature, file);
  const decoder = manifest?.layout.endsWith('+mobile-sam') ? withMobileSam(first) : first;
  const info = manifest
    ? manifestInfo(manifest)
    : { name: basename(file), sha256: sha256Of(bytes), layout: decoder.layout };
  const stored = labelsFromMetadata(signature.metadata.get('names') ?? '');
  const names =
    labels === undefined ? (stored ?? (await assumeLabels(decoder, file, notify))) : await readLabels(labels);
  const classCounts = decoder.classCounts ?? (stored && [stored.length]);
  if (classCounts && !classCounts.includes(names.length)) {
    const problem = `the model has ${classCounts[0]} classes, but ${labels ?? 'its metadata'} names ${names.length}.`;
    throw new InputError(`${problem} Give --labels one name for each class id, from 0.`, { file });
  }
  const others = await Promise.all(files.slice(1).map((other) => readBytes(other, MAX_MODEL_BYTES)));
  return { info, files, bytes, others, decoder, labels: names };
}

async function assumeLabels(decoder: Decoder, file: string, notify?: Warn): Promise<readonly string[]> {
  if (!decoder.usualLabels) {
    const cure = 'Give them with --labels FILE, one on each line, or choose --labels coco, coco91 or lvis.';
    throw new InputError(`the model holds no class names. ${cure}`, { file });
  }
  notify?.(
    `${basename(file)} holds no class names: assuming --labels ${decoder.usualLabels}, as is usual for its layout. ` +
      'If it was trained on other classes, give their names with --labels FILE.',
  );
  return readLabels(decoder.usualLabels);
}
