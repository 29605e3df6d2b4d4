import type { Vec3 } from '../../geometry/vector.js';
import { BALL, BEAKER, BLOCK, BOTTLE, BOWL, DRUM, type Form, MUG, OPEN_LID, SEAT, SWIVEL_SEAT } from './forms.js';

/** One way in which things of a class are built. */
export interface Build {
  readonly form: Form;
  /** Width (x), depth (y) and height (z) of an everyday example, in metres. */
  readonly metres: Vec3;
  /** σ of the logarithm of each length, apart from the others. */
  readonly spreads: Vec3;
  /** σ of the logarithm of a factor common to all three. Infinite where only the proportions are known. */
  readonly sizeSpread: number;
  /** −log of how common it is, against the class's first build. */
  readonly rarity: number;
}

export interface ObjectClass {
  readonly builds: readonly Build[];
  /** Detectors mistake the classes of one family for each other. */
  readonly family?: string;
  readonly standsOnFloor?: boolean;
  /** Whether it is often held above the surface below it, by a wall or by a stand that its mask omits. */
  readonly raised?: boolean;
  /** Whether other things stand on its top. */
  readonly carries?: boolean;
}

function build(form: Form, metres: Vec3, spread: number | Vec3, sizeSpread: number, rarity = 0): Build {
  return { form, metres, spreads: typeof spread === 'number' ? [spread, spread, spread] : spread, sizeSpread, rarity };
}

const plain = (...parts: Parameters<typeof build>): ObjectClass => ({ builds: [build(...parts)] });
const kin = (family: string, ...builds: Build[]): ObjectClass => ({ family, builds });
const furniture = (family: string, ...builds: Build[]): ObjectClass => ({ family, builds, standsOnFloor: true });
const lying = (metres: Vec3, sizeSpread = 0.2): ObjectClass =>
  kin('flat', build(BLOCK, metres, [0.15, 0.2, 0.4], sizeSpread));

const SCREEN = build(BLOCK, [0.6, 0.07, 0.38], [0.12, 0.4, 0.12], 0.4);

// Model-written from general knowledge, and fitted to no data set.
// biome-ignore format: a table
const CLASSES: Readonly<Record<string, ObjectClass>> = {
  chair: furniture('seat', build(SEAT, [0.5, 0.52, 0.88], [0.18, 0.15, 0.12], 0.08), build(SWIVEL_SEAT, [0.62, 0.62, 1.02], 0.12, 0.08, 0.5), build(SEAT, [0.8, 0.8, 0.85], 0.14, 0.08, 1)),
  couch: furniture('seat', build(SEAT, [1.9, 0.85, 0.83], [0.25, 0.12, 0.1], 0.06)),
  bench: furniture('seat', build(BLOCK, [1.4, 0.42, 0.45], [0.3, 0.2, 0.1], 0.08), build(SEAT, [1.6, 0.6, 0.85], [0.25, 0.15, 0.1], 0.08)),
  bed: furniture('seat', build(BLOCK, [2.05, 1.45, 0.65], [0.06, 0.28, 0.3], 0.05)),
  toilet: furniture('seat', build(SEAT, [0.4, 0.68, 0.76], 0.12, 0.06)),
  'dining table': { ...furniture('table', build(BLOCK, [1.45, 0.85, 0.75], [0.35, 0.22, 0.06], 0.05), build(BLOCK, [1, 0.7, 0.44], [0.25, 0.3, 0.14], 0.08, 0.5), build(DRUM, [1.05, 1.05, 0.73], [0.2, 0.2, 0.15], 0.1, 1)), carries: true },
  refrigerator: furniture('appliance', build(BLOCK, [0.68, 0.66, 1.75], [0.2, 0.1, 0.15], 0.06), build(BLOCK, [0.55, 0.56, 0.85], 0.1, 0.06, 1)),
  oven: kin('appliance', build(BLOCK, [0.62, 0.6, 0.8], [0.15, 0.12, 0.2], 0.12)),
  microwave: kin('appliance', build(BLOCK, [0.5, 0.38, 0.29], 0.12, 0.12)),
  toaster: kin('appliance', build(BLOCK, [0.29, 0.18, 0.19], 0.18, 0.12)),
  sink: plain(BLOCK, [0.55, 0.42, 0.16], [0.25, 0.15, 0.4], 0.2),
  tv: { ...kin('screen', SCREEN), raised: true },
  laptop: { ...kin('screen', build(OPEN_LID, [0.34, 0.28, 0.22], 0.14, 0.12), { ...SCREEN, rarity: 1.5 }, build(BLOCK, [0.34, 0.24, 0.025], [0.1, 0.1, 0.3], 0.12, 2)), raised: true },
  keyboard: lying([0.43, 0.15, 0.03], 0.12),
  remote: lying([0.18, 0.05, 0.022]),
  'cell phone': lying([0.145, 0.072, 0.012], 0.12),
  mouse: plain(DRUM, [0.11, 0.065, 0.036], 0.15, 0.12),
  book: kin('flat', build(BLOCK, [0.24, 0.17, 0.035], [0.12, 0.12, 0.6], 0.2), build(BLOCK, [0.17, 0.04, 0.24], [0.15, 0.6, 0.12], 0.2, 0.5)),
  cup: kin('vessel', build(DRUM, [0.085, 0.085, 0.1], [0.08, 0.08, 0.25], 0.18), build(MUG, [0.085, 0.118, 0.1], [0.06, 0.06, 0.2], 0.15, 1), build(BEAKER, [0.085, 0.085, 0.105], [0.08, 0.08, 0.25], 0.18, 0.5)),
  can: kin('vessel', build(DRUM, [0.066, 0.066, 0.12], [0.05, 0.05, 0.2], 0.15)),
  bowl: kin('vessel', build(BOWL, [0.165, 0.165, 0.07], [0.06, 0.06, 0.3], 0.25)),
  bottle: kin('vessel', build(BOTTLE, [0.07, 0.07, 0.22], [0.1, 0.1, 0.28], 0.22), build(DRUM, [0.07, 0.07, 0.16], [0.1, 0.1, 0.35], 0.25, 1)),
  'wine glass': kin('vessel', build(DRUM, [0.078, 0.078, 0.19], [0.06, 0.06, 0.2], 0.15)),
  vase: kin('vessel', build(DRUM, [0.13, 0.13, 0.25], [0.1, 0.1, 0.35], 0.45)),
  'potted plant': plain(DRUM, [0.35, 0.35, 0.5], [0.15, 0.15, 0.35], 0.7),
  clock: { ...plain(BLOCK, [0.28, 0.05, 0.28], [0.12, 0.5, 0.12], 0.5), raised: true },
  backpack: kin('bag', build(DRUM, [0.33, 0.23, 0.44], 0.25, 0.15)),
  handbag: kin('bag', build(BLOCK, [0.34, 0.15, 0.28], 0.3, 0.25)),
  suitcase: kin('bag', build(BLOCK, [0.43, 0.26, 0.63], 0.2, 0.2), build(BLOCK, [0.63, 0.43, 0.26], 0.2, 0.2, 1)),
  'teddy bear': plain(BALL, [0.28, 0.24, 0.35], 0.25, 0.5),
  'sports ball': kin('ball', build(BALL, [0.19, 0.19, 0.19], 0.05, 0.6)),
  apple: kin('ball', build(BALL, [0.08, 0.08, 0.075], 0.06, 0.12)),
  orange: kin('ball', build(BALL, [0.078, 0.078, 0.076], 0.06, 0.16)),
  banana: plain(BALL, [0.19, 0.07, 0.045], [0.15, 0.4, 0.4], 0.15),
  pizza: plain(DRUM, [0.3, 0.3, 0.025], [0.12, 0.12, 0.4], 0.25),
  cake: plain(DRUM, [0.21, 0.21, 0.09], [0.15, 0.15, 0.35], 0.4),
  fork: lying([0.19, 0.028, 0.015]),
  knife: lying([0.23, 0.025, 0.012]),
  spoon: lying([0.18, 0.04, 0.015]),
  scissors: lying([0.19, 0.075, 0.012]),
  bicycle: furniture('cycle', build(BLOCK, [1.72, 0.5, 1.02], [0.08, 0.3, 0.08], 0.1)),
  motorcycle: furniture('cycle', build(BLOCK, [2.1, 0.75, 1.15], 0.12, 0.1)),
  car: furniture('vehicle', build(BLOCK, [4.4, 1.8, 1.5], [0.1, 0.05, 0.12], 0.05)),
  truck: furniture('vehicle', build(BLOCK, [6.3, 2.2, 2.5], [0.25, 0.08, 0.2], 0.15)),
  bus: furniture('vehicle', build(BLOCK, [11.5, 2.5, 3.2], [0.2, 0.05, 0.12], 0.05)),
};

// biome-ignore format: a table
const OTHER_NAMES: Readonly<Record<string, string>> = {
  sofa: 'couch', armchair: 'chair', 'office chair': 'chair', table: 'dining table', diningtable: 'dining table',
  desk: 'dining table', 'coffee table': 'dining table', monitor: 'tv', tvmonitor: 'tv', television: 'tv',
  'computer monitor': 'tv', 'television set': 'tv', mug: 'cup', 'coffee mug': 'cup', 'coffee cup': 'cup', 'soda can': 'can',
  pottedplant: 'potted plant', plant: 'potted plant', fridge: 'refrigerator', 'computer keyboard': 'keyboard',
};

const ANY_SIZE = Number.POSITIVE_INFINITY;
const UNKNOWN: ObjectClass = { builds: [BLOCK, DRUM, BALL].map((form) => build(form, [1, 1, 1], 0.5, ANY_SIZE)) };

/** For a thing that is built like nothing of its label. */
export const ODD_BUILDS: readonly Build[] = [BLOCK, BALL].map((form) => build(form, [1, 1, 1], 0.5, ANY_SIZE));

const BY_NAME = new Map([
  ...Object.entries(CLASSES),
  ...Object.entries(OTHER_NAMES).map(([other, name]) => [other, CLASSES[name]] as const),
]);

export const classOf = (label: string): ObjectClass =>
  BY_NAME.get(label) ?? BY_NAME.get(label.toLowerCase().replace(/[\s_-]+/g, ' ')) ?? UNKNOWN;

export function areKin(a: string, b: string): boolean {
  const { family } = classOf(a);
  return a === b || (family !== undefined && family === classOf(b).family);
}
