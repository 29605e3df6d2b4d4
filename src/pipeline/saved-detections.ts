import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatDetectionsLine, parseDetectionsLine } from '../io/detections-jsonl.js';
import type { Detection } from '../objects/detection.js';
import { writeFileAtomically } from '../support/atomic-write.js';
import type { Image } from '../support/image.js';

/**
 * What one detector found in the frames of one video. With a whole file for each frame, a kill loses only the frames
 * in hand, and several runs can share the folder.
 *
 * @example
 * const saved = new SavedDetections(join(cache, keyOfVideoAndModel));
 * const detections = (await saved.read(7)) ?? (await saved.write(7, image, await detector.detect(image)));
 */
export class SavedDetections {
  readonly #directory: string;

  constructor(directory: string) {
    this.#directory = directory;
  }

  /** Undefined for a frame that is missing or damaged: either way, it has to be detected. */
  async read(frame: number): Promise<readonly Detection[] | undefined> {
    const file = this.#path(frame);
    return readFile(file, 'utf8')
      .then((line) => parseDetectionsLine(line, { file }).detections)
      .catch(() => undefined);
  }

  /** Returns the detections as `read` will, so that a resumed run sees exactly what an unbroken one does. */
  async write(
    frame: number,
    { width, height }: Image,
    detections: readonly Detection[],
  ): Promise<readonly Detection[]> {
    const line = formatDetectionsLine({ time: 0, frame, width, height, detections });
    const checked = parseDetectionsLine(line, { file: `the detector's result for frame ${frame}` }).detections;
    await writeFileAtomically(this.#path(frame), line);
    return checked;
  }

  #path(frame: number): string {
    return join(this.#directory, `${frame}.json`);
  }
}
