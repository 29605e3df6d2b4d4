// Types don't protect a caller in JavaScript, and a bad frame must be refused before it has changed anything.
import type { Pose3 } from '../../geometry/se3.js';
import * as so3 from '../../geometry/so3.js';
import { formatDetectionsLine, parseDetectionsLine } from '../../io/detections/jsonl.js';
import { formatSize, type Size, sameSize } from '../../io/image-size.js';
import type { Detection } from '../../scene/detection.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { StreamFrame } from './interface.js';

const isVector = (values: unknown, count: number): boolean =>
  Array.isArray(values) && values.length === count && values.every(Number.isFinite);

function faultOf({ time, image, worldFromCamera: pose }: StreamFrame, size: Size, last?: number): string | undefined {
  if (!Number.isFinite(time)) return `its time is ${time}. Give seconds.`;
  if (last !== undefined && time <= last) return `its time, ${time} s, is not after the last frame's, ${last} s.`;
  if (pose && !(isVector(pose.translation, 3) && isVector(pose.rotation, 4) && Math.hypot(...pose.rotation) > 0))
    return 'its pose needs three finite numbers of translation and a quaternion. Leave the pose out.';
  if (!image) return undefined;
  if (!sameSize(image, size))
    return `it is ${formatSize(image)}, but the stream is ${formatSize(size)}. See the option "size".`;
  if (![1, 3].includes(image.channels) || image.data?.length !== size.width * size.height * image.channels)
    return `an image in ${image.channels} channels (1 or 3) can't have ${image.data?.length} bytes.`;
}

/** Gives a copy of the frame's pose. */
export function checkFrame(frame: StreamFrame, index: number, size: Size, lastTime?: number): Pose3 | undefined {
  const fault = faultOf(frame, size, lastTime);
  if (fault) throw new InputError(fault, { file: `frame ${index}` });
  const { worldFromCamera: pose } = frame;
  return pose && { rotation: so3.normalize(pose.rotation), translation: [...pose.translation] };
}

/** Gives a copy, just as the journal will give it back. */
export function checkDetections(
  detections: readonly Detection[],
  time: number,
  { width, height }: Size,
): readonly Detection[] {
  const place = { file: `the detections at ${time} s` };
  let line: string;
  try {
    line = formatDetectionsLine({ time, width, height, detections });
  } catch (error) {
    throw new InputError(`each needs a label, a score and a box (${messageOf(error)})`, place);
  }
  return parseDetectionsLine(line, place).detections;
}
