import * as z from 'zod';
import { type Quality, VERDICTS } from '../../adjustment/quality.js';
import type { Camera } from '../../geometry/camera.js';
import type { Vec3 } from '../../geometry/vector.js';
import { type BackEndTimings, BOX_FACES, type MapObject, OBJECT_STATUSES } from '../../objects/results.js';
import { cameraSchema } from '../../scene/layout.js';
import { InputError } from '../../support/errors.js';
import { checkShape, readJson } from '../../support/text.js';
import { mapFrameSchema } from './map-frame.js';

/** Of `map.json` and `run.json`. It changes only when an older reader would misread them; new keys don't count. */
export const FORMAT_VERSION = 1;

/** `input` is the unit of the input trajectory, whatever that is. */
export type Units = 'input' | 'm' | 'm (estimated)';

/** The content of `map.json`. */
export interface MapFile {
  readonly formatVersion: typeof FORMAT_VERSION;
  readonly units: Units;
  /** Present where the map was scaled or turned upright. */
  readonly frame?: z.output<typeof mapFrameSchema>;
  /** The unit vector against gravity, where it could be estimated. */
  readonly up?: Vec3;
  readonly objects: readonly MapObject[];
}

/** Milliseconds. Decoding and detection overlap the rest, so the stages don't add up to `total`. */
export type Timings = BackEndTimings & Record<'decode' | 'detect' | 'total', number> & { track?: number };

/** How a later visit was placed in the earlier one's map. */
export interface VisitRecord {
  /** 2 for the second visit. */
  readonly number: number;
  readonly locatedBy: 'features' | 'objects';
  /** The share of the frames that have a pose. Absent without `frames.txt`. */
  readonly placed?: number;
  readonly locateOnly?: boolean;
}

/** The content of `run.json`. */
export interface RunFile {
  readonly formatVersion: typeof FORMAT_VERSION;
  /** The release of gapslam that made the run. */
  readonly version: string;
  readonly command: 'run' | 'live' | 'solve';
  /** A digest of the inputs' content, the settings and the seed. Runs that share it have the same results. */
  readonly fingerprint: string;
  /** Absolute paths by role: `input`, `trajectory`, `camera`, `detections`, `timestamps`, `groundTruth`, `graph`. */
  readonly inputs: Readonly<Record<string, string>>;
  readonly preset: string;
  readonly seed: number;
  /** Absent for the default: all but people and animals. */
  readonly classes?: readonly string[];
  readonly config: Readonly<Record<string, unknown>>;
  readonly camera?: Camera;
  /** Absent where no detector ran. */
  readonly model?: {
    readonly name: string;
    readonly sha256: string;
    readonly layout?: string;
    readonly runtime?: string;
  };
  /** Whose poses were refined: those of a trajectory file, or the built-in tracker's. */
  readonly odometry?: {
    readonly source: 'trajectory' | 'tracker';
    readonly summary?: Readonly<Record<string, unknown>>;
  };
  /** The parts of the picture that move with the camera, and were ignored: left, top, right and bottom in pixels. */
  readonly fixedRegions?: readonly (readonly [number, number, number, number])[];
  /** How many frames of the recording `--start` left out. The scene counts its frames from there. */
  readonly framesBefore?: number;
  readonly keyframes: number;
  /** For each keyframe: its row in `trajectory.txt` from 0 and, where there were images, its frame and file name. */
  readonly keyframeSources?: readonly { readonly pose: number; readonly frame?: number; readonly name?: string }[];
  /** The settings that were estimated from the run itself. */
  readonly calibration?: Readonly<Record<string, unknown>>;
  /** With `--map`. */
  readonly visit?: VisitRecord;
  /** From `live`: what became of the stream's frames. */
  readonly live?: Readonly<Record<string, unknown>>;
  /** From `solve`: the final cost, ½χ², and whether the solver converged. */
  readonly solver?: { readonly cost: number; readonly iterations: number; readonly usable: boolean };
  /** Translation RMSE after Sim(3) alignment, in the ground truth's unit. */
  readonly pathError?: { readonly pairs: number; readonly before: number; readonly after: number };
  /** Absent from `solve`, and from runs of the first release. */
  readonly quality?: Quality;
  readonly warnings: readonly string[];
  readonly timingsMs: Timings;
}

const count = z.int().nonnegative();
const vector = z.tuple([z.number(), z.number(), z.number()]);
const record = z.record(z.string(), z.unknown());

// The schemas are loose, so that keys added by a later release survive a read and a write.
const boxSchema = z.looseObject({
  centre: vector,
  size: vector.describe("Full lengths along the box's own x, y and z. Its z is its height."),
  rotation: z.tuple([z.number(), z.number(), z.number(), z.number()]).describe('World from box: x, y, z, w.'),
  guessed: z.array(z.enum(BOX_FACES)).optional().describe('The faces that no view bounds.'),
});

const glimpseSchema = z.looseObject({
  time: z.number().describe("On the clock of that visit's trajectory.txt."),
  box: z.tuple([z.number(), z.number(), z.number(), z.number()]).describe('Left, top, right and bottom, in pixels.'),
});

const mapObjectSchema = z.looseObject({
  id: count,
  label: z.string(),
  position: vector.describe('In the frame and unit of trajectory.txt.'),
  covariance: z.array(vector).length(3).describe('Of the position: three rows of three.'),
  gaussian: z.boolean().describe('Whether position and covariance describe the belief. If not, samples do.'),
  observations: count.describe('How many detections support the object.'),
  samples: z.array(vector).optional().describe('Equally weighted draws from the posterior of the position.'),
  extent: z
    .looseObject({
      semiAxes: vector.describe("Half-lengths along the ellipsoid's own x, y and z, longest first."),
      rotation: z.tuple([z.number(), z.number(), z.number(), z.number()]).describe('World from ellipsoid: x, y, z, w.'),
    })
    .optional()
    .describe('Size and orientation, as an ellipsoid about the position.'),
  box: boxSchema.optional().describe('The box that holds the object.'),
  labels: z.record(z.string(), z.number()).optional().describe("Each label's share of the detections' votes."),
  flags: z.array(z.string()).optional().describe('Reasons for caution, such as "moved" or "large".'),
  status: z.enum(OBJECT_STATUSES).optional().describe('With --map: what this visit made of the object.'),
  former: z
    .looseObject({ position: vector, box: boxSchema.optional() })
    .optional()
    .describe('Where a moved object was.'),
  change: z
    .looseObject({ before: glimpseSchema.optional(), after: glimpseSchema.optional() })
    .optional()
    .describe('The keyframes that show a change best, in the earlier visit and in this one.'),
});

export const mapFileSchema = z.looseObject({
  formatVersion: z.literal(FORMAT_VERSION),
  units: z.enum(['input', 'm', 'm (estimated)']).describe('"input" is the unit of the input trajectory.'),
  frame: mapFrameSchema.optional(),
  up: vector.optional().describe('The unit vector against gravity, where it could be estimated.'),
  objects: z.array(mapObjectSchema),
}) satisfies z.ZodType<MapFile>;

const timingsSchema = z.looseObject({
  decode: z.number(),
  detect: z.number(),
  preprocess: z.number(),
  associate: z.number(),
  reinitialize: z.number(),
  smooth: z.number(),
  sample: z.number(),
  refine: z.number(),
  total: z.number(),
  track: z.number().optional(),
});

const runFileSchema = z.looseObject({
  formatVersion: z.literal(FORMAT_VERSION),
  version: z.string(),
  command: z.enum(['run', 'live', 'solve']),
  fingerprint: z.string(),
  inputs: z.record(z.string(), z.string()),
  preset: z.string(),
  seed: z.number(),
  classes: z.array(z.string()).optional(),
  config: record,
  camera: cameraSchema.optional(),
  model: z
    .looseObject({
      name: z.string(),
      sha256: z.string(),
      layout: z.string().optional(),
      runtime: z.string().optional(),
    })
    .optional(),
  odometry: z.looseObject({ source: z.enum(['trajectory', 'tracker']), summary: record.optional() }).optional(),
  fixedRegions: z.array(z.tuple([z.number(), z.number(), z.number(), z.number()])).optional(),
  framesBefore: count.optional(),
  keyframes: count,
  keyframeSources: z
    .array(z.looseObject({ pose: count, frame: count.optional(), name: z.string().optional() }))
    .optional(),
  calibration: record.optional(),
  visit: z
    .looseObject({
      number: count,
      locatedBy: z.enum(['features', 'objects']),
      placed: z.number().optional(),
      locateOnly: z.boolean().optional(),
    })
    .optional(),
  live: record.optional(),
  solver: z.looseObject({ cost: z.number(), iterations: count, usable: z.boolean() }).optional(),
  pathError: z.looseObject({ pairs: count, before: z.number(), after: z.number() }).optional(),
  quality: z
    .looseObject({
      verdict: z.enum(VERDICTS),
      reasons: z.array(
        z.looseObject({
          code: z.string(),
          verdict: z.enum(VERDICTS),
          from: z.number(),
          to: z.number(),
          problem: z.string(),
          cure: z.string(),
        }),
      ),
    })
    .optional(),
  warnings: z.array(z.string()),
  timingsMs: timingsSchema,
}) satisfies z.ZodType<RunFile>;

/** The version is checked first: a newer file may fail the schema anywhere, and that would hide the cause. */
async function readVersioned<T>(path: string, schema: z.ZodType<T>): Promise<T> {
  const version = z.looseObject({ formatVersion: z.int() }).transform((file): unknown => {
    if (file.formatVersion <= FORMAT_VERSION) return file;
    throw new InputError(
      `has format version ${file.formatVersion}, and this gapslam reads up to ${FORMAT_VERSION}. Update gapslam.`,
      { file: path },
    );
  });
  return readJson(path, version.pipe(schema));
}

export const readMap = (path: string): Promise<MapFile> => readVersioned(path, mapFileSchema);

/** Refuses objects, such as those inside a scene, that `map.json` could not hold. */
export function checkObjects(objects: unknown, file: string): void {
  checkShape({ objects }, mapFileSchema.pick({ objects: true }), { file });
}

export const readRun = (path: string): Promise<RunFile> => readVersioned(path, runFileSchema);

/** Indented JSON with each list of numbers on one line. Throws on NaN and infinity, which JSON would turn to null. */
export function formatJson(value: unknown): string {
  const text = JSON.stringify(
    value,
    (key, entry: unknown) => {
      if (typeof entry === 'number' && !Number.isFinite(entry)) throw new Error(`"${key}" came out as ${entry}`);
      return entry;
    },
    2,
  );
  // JSON has no raw line break inside a string, so this cannot touch a label.
  return `${text.replace(/\[\n([-+\d.e,\s]+)\]/g, (_, numbers: string) => `[${numbers.trim().replace(/\s+/g, ' ')}]`)}\n`;
}
