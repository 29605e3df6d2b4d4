import { levelRotation } from '../../export/level.js';
import { transformPoses } from '../../export/transform.js';
import { isPlanar, recordedUp, revealsUp, upFromLevelPoints, upOfMap } from '../../export/up.js';
import type { TimedPose } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import * as so3 from '../../geometry/so3.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { MapFrame } from '../../io/run/map-frame.js';
import type { MapFile } from '../../io/run/run-files.js';
import { readTrajectory } from '../../io/trajectory/trajectory.js';
import { transformObject } from '../../objects/beliefs.js';
import { InputError, type Warn } from '../../support/errors.js';
import { findObjects } from './objects.js';
import { type MetricOptions, parseScaleRequest, parseUpRequest, type ScaleRequest, type UpRequest } from './options.js';
import {
  type ScaleFix,
  scaleByDistance,
  scaleByFactor,
  scaleByReference,
  scaleBySize,
  scaleByTypicalSizes,
} from './scale.js';

/** Checked options, with the reference trajectory read. */
export interface MetricPlan {
  readonly scale?: ScaleRequest;
  readonly up?: UpRequest;
  readonly referencePoses: readonly TimedPose[];
}

/** A map and a trajectory in one frame. */
export interface PlacedMap {
  readonly map: MapFile;
  readonly trajectory: TimedPose[];
}

/** Finds every fault in the options that can be found without a map. */
export async function prepareMetric(options: MetricOptions, warn: Warn): Promise<MetricPlan> {
  const scale = parseScaleRequest(options);
  const up = parseUpRequest(options.up);
  if (up?.source === 'objects' && up.names.length < 3) {
    throw new InputError('--up level: needs three or more objects at one height, like "level:1,4,7".');
  }
  return { scale, up, referencePoses: scale?.source === 'reference' ? await readTrajectory(scale.path, { warn }) : [] };
}

function moveMap({ map, trajectory }: PlacedMap, newFromOld: sim3.Similarity, frame: Partial<MapFrame>): PlacedMap {
  const mapFromInput = sim3.compose(newFromOld, map.frame?.mapFromInput ?? sim3.identity);
  const up = recordedUp(map);
  return {
    map: {
      ...map,
      frame: { ...map.frame, mapFromInput, ...frame },
      ...(up && { up: so3.apply(newFromOld.rotation, up) }),
      objects: map.objects.map((object) => transformObject(newFromOld, object)),
    },
    trajectory: transformPoses(newFromOld, trajectory),
  };
}

function findScale({ map, trajectory }: PlacedMap, request: ScaleRequest, plan: MetricPlan, warn: Warn): ScaleFix {
  switch (request.source) {
    case 'distance':
      return scaleByDistance(map.objects, request.names, request.metres);
    case 'size':
      return scaleBySize(map.objects, request.name, request.metres, warn);
    case 'reference':
      return scaleByReference(trajectory, { path: request.path, poses: plan.referencePoses }, warn);
    case 'typical-sizes':
      return scaleByTypicalSizes(map.objects, warn);
    case 'factor':
      return scaleByFactor(request.metresPerUnit);
  }
}

function fixScale(placed: PlacedMap, request: ScaleRequest, plan: MetricPlan, warn: Warn): PlacedMap {
  const { metricFromMap, relativeSigma } = findScale(placed, request, plan, warn);
  const { source } = request;
  // A reference brings its own frame, in which +z need not be up.
  const up = source === 'reference' ? undefined : placed.map.frame?.up;
  const { map, trajectory } = moveMap(placed, metricFromMap, { scale: { source, relativeSigma }, up });
  return { map: { ...map, units: source === 'typical-sizes' ? 'm (estimated)' : 'm' }, trajectory };
}

interface UpFix {
  readonly direction: Vec3;
  readonly source: UpRequest['source'];
}

function findUp({ map, trajectory }: PlacedMap, request: UpRequest, warn: Warn): UpFix {
  if (request.source === 'given') return request;
  const planar = isPlanar(trajectory, map.objects);
  if (request.source === 'objects') {
    const points = findObjects(map.objects, request.names, '--up').map(({ position }) => position);
    const direction = upFromLevelPoints(points, upOfMap(map, trajectory, planar));
    if (direction) return { direction, source: 'objects' };
    throw new InputError('--up: those objects lie nearly on one line. Choose ones that span a wide triangle.');
  }
  if (request.source === 'scene') {
    const direction = recordedUp(map);
    if (direction) return { direction, source: map.frame?.up?.source ?? 'scene' };
    if (!planar) warn('The run did not find up in the scene, so it was taken from how the camera was held.');
  }
  if (!planar && !revealsUp(trajectory)) {
    warn('The camera hardly turns, so up may be far off. "--up level:A,B,C" takes it from objects at one height.');
  }
  return { direction: upOfMap({}, trajectory, planar), source: 'cameras' };
}

/** Scales the map, then turns it about its origin until +z is up. `units` and `frame` record what was done. */
export function applyMetric(placed: PlacedMap, plan: MetricPlan, warn: Warn): PlacedMap {
  const scaled = plan.scale ? fixScale(placed, plan.scale, plan, warn) : placed;
  if (!plan.up) return scaled;
  const { direction, source } = findUp(scaled, plan.up, warn);
  const rotation = levelRotation(direction);
  const { map, trajectory } = moveMap(scaled, { ...sim3.identity, rotation }, { up: { source } });
  // What the user calls up overrules the estimate.
  return { map: { ...map, up: [0, 0, 1] }, trajectory };
}

/** For the end of a run, which is worth keeping even if the objects that were to fix its scale never turned up. */
export function applyMetricOrWarn(placed: PlacedMap, plan: MetricPlan, warn: Warn): PlacedMap {
  try {
    return applyMetric(placed, plan, warn);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`${error.message} The map keeps the input's frame and units; "gapslam export" can still fix them.`);
    return placed;
  }
}
