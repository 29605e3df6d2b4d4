/** Bounds on input, well above real use. Past one, a reader refuses before it does the work. */
export const LIMITS = {
  /** A text file that is read whole. JavaScript strings end just under 512 MiB. */
  textBytes: 500 * 2 ** 20,
  /** A calibration or a list of labels. */
  settingsBytes: 16 * 2 ** 20,
  /** A YAML calibration, whose parser is slow on nonsense. */
  yamlCharacters: 2 ** 20,
  /** Any YAML: its keys, values, blanks and marks; and its levels of nesting. */
  yamlTokens: 300_000,
  yamlDepth: 64,
  /** One NumPy file of masks. */
  maskFileBytes: 2 ** 30,
  /** A chunk or message of a bag, or a file in an archive, once unpacked. */
  chunkBytes: 256 * 2 ** 20,
  /** Topics of a bag, and links of its tree of transforms. */
  topics: 10_000,
  poses: 2_000_000,
  frames: 2_000_000,
  /** Pixels along either side of an image. */
  imageSide: 16_384,
  imagePixels: 2 ** 27,
  detectionsPerFrame: 10_000,
  polygonPoints: 100_000,
  /** The magnitude of a position, in any unit: its squares must stay far from overflow. */
  coordinate: 1e12,
} as const;
