import { InputError } from '../../support/errors.js';
import { describeTensors, type Signature } from '../signature.js';
import type { Decoder } from './decoder.js';
import { detic, maskRcnn } from './region-based.js';
import { rfDetr } from './rf-detr.js';
import { rtDetr } from './rt-detr.js';
import { yolo } from './yolo.js';

const FAMILIES = [rtDetr, yolo, rfDetr, maskRcnn, detic];

export function recognizeLayout(signature: Signature, file: string): Decoder {
  for (const family of FAMILIES) {
    const decoder = family.recognize(signature);
    if (decoder) return decoder;
  }
  const task = signature.metadata.get('task');
  const lines = [
    `this model's layout is unknown${task ? ` (its task is "${task}")` : ''}.`,
    `  inputs:  ${describeTensors(signature.inputs)}`,
    `  outputs: ${describeTensors(signature.outputs)}`,
    'Supported, each with one float32 image in, channels first (export with half=False and batch=1):',
    ...FAMILIES.map(({ description }) => `  - ${description}`),
    'For another model, run it yourself and pass its results with --detections.',
  ];
  throw new InputError(lines.join('\n'), { file });
}
