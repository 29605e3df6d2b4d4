/** The most times that a texture is halved along either axis. */
const LEVELS = 8;

/** Texels from one that is `width` wide, each the mean of two: side by side for a `step` of 1, else one above the other. */
function halve(texels: Float32Array, width: number, step: number): Float32Array {
  const half = new Float32Array(texels.length / 2);
  for (let at = 0; at < half.length; at++) {
    const from = step === 1 ? 2 * at : 2 * at - (at % width);
    half[at] = (texels[from] + texels[from + step]) / 2;
  }
  return half;
}

const levelOf = (footprint: number): number => Math.min(LEVELS - 1, 31 - Math.clz32((1.5 * footprint) | 1));

/**
 * A grey picture that repeats, kept at every pair of reductions, so that a road or a wall seen at a grazing angle
 * neither flickers nor blurs across.
 *
 * @example
 * const grey = new Texture(paintTexture(random, 256)).sample(u, v, 1, 6);
 */
export class Texture {
  /** A power of two, of at least 128. */
  readonly side: number;
  readonly #levels: Uint8Array[] = [];

  constructor(square: Float32Array) {
    this.side = Math.sqrt(square.length);
    for (let across = 0, narrow = square; across < LEVELS; across++) {
      const width = this.side >> across;
      for (let down = 0, low = narrow; down < LEVELS; down++) {
        this.#levels.push(new Uint8Array(new Uint8ClampedArray(low).buffer));
        if (down < LEVELS - 1) low = halve(low, width, width === 1 ? 1 : width);
      }
      if (across < LEVELS - 1) narrow = halve(narrow, width, 1);
    }
  }

  /** The mean over about `spanU` by `spanV` texels around (u, v), which are not negative. */
  sample(u: number, v: number, spanU: number, spanV: number): number {
    const across = levelOf(spanU);
    const down = levelOf(spanV);
    const texels = this.#levels[across * LEVELS + down];
    const width = this.side >> across;
    const height = this.side >> down;
    const x = u / (1 << across) + width - 0.5;
    const y = v / (1 << down) + height - 0.5;
    const left = x & (width - 1);
    const right = (left + 1) & (width - 1);
    const top = (y & (height - 1)) * width;
    const bottom = (((y | 0) + 1) & (height - 1)) * width;
    const share = x - (x | 0);
    const upper = texels[top + left] + share * (texels[top + right] - texels[top + left]);
    const lower = texels[bottom + left] + share * (texels[bottom + right] - texels[bottom + left]);
    return upper + (y - (y | 0)) * (lower - upper);
  }
}
