import { norm, type Vec3 } from '../../geometry/vector.js';
import { InputError } from '../../support/errors.js';

/** How to give a map metres and an up. At most one source of scale. An object is named by its id or its label. */
export interface MetricOptions {
  /** The distance between two objects' centres: `3,7=0.61` or `bowl,cup=45cm`. */
  readonly scaleDistance?: string;
  /** An object's longest dimension: `keyboard=44cm`. */
  readonly scaleSize?: string;
  /** The path of a trajectory in metres, of the same camera and times. The map takes its scale and its frame. */
  readonly scaleReference?: string;
  /** Estimate the scale from the usual sizes of the objects' classes. */
  readonly scaleTypical?: boolean;
  /** Metres per unit of the map: 1 declares that it is in metres already. */
  readonly scaleFactor?: number;
  /**
   * What to turn to +z: `scene` (the map's own `up`), `cameras`, `level:A,B,C` (objects at one height), an axis such
   * as `-y`, or `x,y,z`.
   */
  readonly up?: string;
}

export type ScaleRequest =
  | { readonly source: 'distance'; readonly names: readonly string[]; readonly metres: number }
  | { readonly source: 'size'; readonly name: string; readonly metres: number }
  | { readonly source: 'reference'; readonly path: string }
  | { readonly source: 'typical-sizes' }
  | { readonly source: 'factor'; readonly metresPerUnit: number };

export type UpRequest =
  | { readonly source: 'scene' }
  | { readonly source: 'cameras' }
  | { readonly source: 'objects'; readonly names: readonly string[] }
  | { readonly source: 'given'; readonly direction: Vec3 };

const METRES_PER = new Map(Object.entries({ m: 1, cm: 0.01, mm: 0.001, in: 0.0254, ft: 0.3048 }));

const splitNames = (text: string): string[] => text.split(',').map((name) => name.trim());

function parseMeasurement(flag: string, text: string, example: string): { names: string[]; metres: number } {
  const match = /^(.+)=\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]*)\s*$/i.exec(text);
  const metres = Number(match?.[2]) * (METRES_PER.get(match?.[3].toLowerCase() || 'm') ?? Number.NaN);
  const names = splitNames(match?.[1] ?? '');
  if (!(metres > 0 && Number.isFinite(metres)) || names.length !== splitNames(example).length || names.includes('')) {
    throw new InputError(
      `${flag} "${text}" is not understood. Write it like ${example}: objects by id or label, then a length ` +
        `above zero with a decimal point, in ${[...METRES_PER.keys()].join(', ')} (metres if none is given).`,
    );
  }
  return { names, metres };
}

export function parseScaleRequest(options: MetricOptions): ScaleRequest | undefined {
  const { scaleDistance, scaleSize, scaleReference, scaleTypical, scaleFactor } = options;
  const requests: ScaleRequest[] = [];
  if (scaleDistance !== undefined) {
    requests.push({ source: 'distance', ...parseMeasurement('--scale-distance', scaleDistance, 'bowl,cup=45cm') });
  }
  if (scaleSize !== undefined) {
    const { names, metres } = parseMeasurement('--scale-size', scaleSize, 'keyboard=44cm');
    requests.push({ source: 'size', name: names[0], metres });
  }
  if (scaleReference !== undefined) requests.push({ source: 'reference', path: scaleReference });
  if (scaleTypical) requests.push({ source: 'typical-sizes' });
  if (scaleFactor !== undefined) {
    if (!(scaleFactor > 0 && Number.isFinite(scaleFactor))) {
      throw new InputError(
        '--scale-factor must be a number above zero: metres per unit, such as 0.001 for millimetres.',
      );
    }
    requests.push({ source: 'factor', metresPerUnit: scaleFactor });
  }
  if (requests.length > 1) throw new InputError('A map has one scale: give only one of the --scale-… options.');
  return requests[0];
}

export function parseUpRequest(up: string | undefined): UpRequest | undefined {
  if (up === undefined) return undefined;
  const text = up.trim();
  if (text === 'scene' || text === 'cameras') return { source: text };
  if (text.startsWith('level:')) return { source: 'objects', names: splitNames(text.slice('level:'.length)) };
  const axis = /^([+-]?)([xyz])$/.exec(text.toLowerCase());
  const numbers = axis
    ? [...'xyz'].map((name) => (name === axis[2] ? Number(`${axis[1]}1`) : 0))
    : splitNames(text).map((part) => (part === '' ? Number.NaN : Number(part)));
  const direction: Vec3 = [numbers[0], numbers[1], numbers[2]];
  if (numbers.length !== 3 || !(norm(direction) > 0 && Number.isFinite(norm(direction)))) {
    throw new InputError(
      `--up "${up}" is not understood. Give "scene", "cameras", three or more objects at one height like ` +
        '"level:1,4,7", an axis like "-y", or a direction like "0,-0.8,-0.6".',
    );
  }
  return { source: 'given', direction };
}
