import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { formatDetectionsLine, parseDetectionsLine } from '../../io/detections/jsonl.js';
import type { Size } from '../../io/image-size.js';
import type { Detection } from '../../scene/detection.js';
import { explainFileError } from '../../support/file-errors.js';

/**
 * What one detector found in the frames of one video. With a file for each frame, a kill loses only the frames
 * in hand, and several runs can share the folder. A file that was cut short does not parse, and so counts as missing.
 *
 * @example
 * const saved = new SavedDetections(join(cache, keyOfVideoAndModel));
 * const detections = (await saved.read(7)) ?? saved.write(7, image, await detector.detect(image));
 */
export class SavedDetections {
  readonly #directory: string;

  constructor(directory: string) {
    this.#directory = directory;
  }

  get exists(): boolean {
    return existsSync(this.#directory);
  }

  /** Undefined for a frame that is missing or damaged: either way, it has to be detected. */
  async read(frame: number): Promise<readonly Detection[] | undefined> {
    const file = this.#path(frame);
    return readFile(file, 'utf8')
      .then((line) => parseDetectionsLine(line, { file }).detections)
      .catch(() => undefined);
  }

  /** Returns the detections as `read` will, so that a resumed run sees exactly what an unbroken one does. */
  write(frame: number, { width, height }: Size, detections: readonly Detection[]): readonly Detection[] {
    const line = formatDetectionsLine({ time: 0, frame, width, height, detections });
    const checked = parseDetectionsLine(line, { file: `the detector's result for frame ${frame}` }).detections;
    try {
      mkdirSync(this.#directory, { recursive: true });
      writeFileSync(this.#path(frame), line);
    } catch (error) {
      throw explainFileError(error, this.#path(frame));
    }
    return checked;
  }

  #path(frame: number): string {
    return join(this.#directory, `${frame}.json`);
  }
}
