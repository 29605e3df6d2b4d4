import type { Image } from '../../support/image.js';

/** A picture is compared by the mean grey of so many cells. */
const [COLUMNS, ROWS] = [32, 24];
/** Samples across and down each cell. */
const SAMPLES = 5;
/** How many pictures are remembered. A camera that sways comes back to views that it has just had. */
const REMEMBERED = 50;
/** Seconds. Objects are told apart by following them, which needs a look this often even if little changes. */
const LONGEST_WAIT = 0.6;
/** Each object must be seen several times, so a short clip gets at least this many looks. */
const LEAST_LOOKS = 50;
/** Seconds by which a frame may be early for its turn. */
const EARLY = 0.02;

/** With a mean of 0 and a length of 1, so that a change of exposure is no change. All 0 for a blank picture. */
function outlineOf({ width, height, channels, data }: Image): Float32Array {
  const cells = new Float32Array(COLUMNS * ROWS);
  const [across, down] = [COLUMNS * SAMPLES, ROWS * SAMPLES];
  for (let y = 0; y < down; y++) {
    const row = Math.floor(((y + 0.5) * height) / down) * width;
    const first = Math.floor(y / SAMPLES) * COLUMNS;
    for (let x = 0; x < across; x++) {
      cells[first + Math.floor(x / SAMPLES)] += data[channels * (row + Math.floor(((x + 0.5) * width) / across))];
    }
  }
  const mean = cells.reduce((total, grey) => total + grey) / cells.length;
  const centred = cells.map((grey) => grey - mean);
  const length = Math.sqrt(dot(centred, centred)) || 1;
  return centred.map((grey) => grey / length);
}

function dot(a: Float32Array, b: Float32Array): number {
  let total = 0;
  for (let at = 0; at < a.length; at++) total += a[at] * b[at];
  return total;
}

/**
 * Chooses the pictures that are worth the detector's time: those unlike all that it saw lately. The choice rests on
 * the pixels alone, so it can be made ahead of the tracker, and is the same on any machine.
 *
 * @example
 * const novelty = new Novelty();
 * for await (const { image, time } of frames) if (novelty.isNew(image, time)) await detector.detect(image);
 */
export class Novelty {
  readonly #leastChange: number;
  readonly #longestWait: number;
  readonly #chosen: Float32Array[] = [];
  #lastTime = Number.NEGATIVE_INFINITY;

  /** A change is 1 less the correlation of two pictures. `seconds` is the video's length, if that is known. */
  constructor(leastChange = 0.2, seconds = Number.POSITIVE_INFINITY) {
    this.#leastChange = leastChange;
    this.#longestWait = leastChange > 0 ? Math.min(LONGEST_WAIT, seconds / LEAST_LOOKS) : 0;
  }

  /** If so, the picture counts as seen. Times must rise. */
  isNew(image: Image, time: number): boolean {
    const outline = outlineOf(image);
    const isDue = time - this.#lastTime > this.#longestWait - EARLY;
    if (!isDue && this.#chosen.some((seen) => 1 - dot(seen, outline) < this.#leastChange)) return false;
    if (this.#chosen.push(outline) > REMEMBERED) this.#chosen.shift();
    this.#lastTime = time;
    return true;
  }
}
