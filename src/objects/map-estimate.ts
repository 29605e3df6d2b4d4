import type { DenseSampling } from '../gapslam/dense-sampling.js';
import type { Similarity } from '../geometry/sim3.js';
import type { Vec2, Vec3 } from '../geometry/vector.js';
import type { Random } from '../support/random.js';
import { describeOnline, thinPoints } from './beliefs.js';
import type { PassRecord } from './calibration.js';
import { type OdometryStep, odometrySigmas } from './odometry-noise.js';
import type { OnlineMapper } from './online/online-mapper.js';
import type { SlamOptions } from './options.js';
import type { MapObject } from './results.js';
import type { Sighting } from './sightings/sighting.js';

export interface EstimatedObject {
  readonly object: MapObject;
  readonly sightings: readonly Sighting[];
  /** By sighting: the noise, in pixels, that stands for its errors if they are taken as independent. */
  readonly sigmas: readonly Vec2[];
  /** The part of its covariance that the path's error makes, where that is known. */
  readonly pathCovariance?: MapObject['covariance'];
  /** Draws from the object's posterior. Absent where its Gaussian says all. */
  sample?(random: Random, sampling: DenseSampling): Vec3[];
}

/** A finished estimate, in the map's frame. */
export interface MapEstimate {
  readonly poses: readonly Similarity[];
  readonly objects: readonly EstimatedObject[];
  /** By keyframe: σ of the step that leads to it. */
  readonly odometrySigmas: readonly (readonly number[])[];
  /** Why a sighting that the online pass used belongs to no object in the end. */
  readonly dismissals: ReadonlyMap<Sighting, string>;
  readonly calibration: PassRecord;
}

/** The paper's result: the online estimate, converged, with dense samples of the objects that are not Gaussian. */
export function convergeOnline(
  mapper: OnlineMapper,
  steps: readonly OdometryStep[],
  { noise }: SlamOptions,
  random: Random,
): MapEstimate {
  const { slam, smoother } = mapper;
  smoother.optimize();
  const objects = mapper.distinctObjects().map((tracked): EstimatedObject => {
    const { landmark, sightings } = tracked;
    return {
      object: describeOnline(smoother, tracked, landmark.particles && slam.sampleDensely(landmark, random)),
      sightings,
      sigmas: sightings.map(({ sigma }) => sigma),
      sample: (source, sampling) =>
        thinPoints(slam.sampleDensely(landmark, source, sampling), Number.POSITIVE_INFINITY),
    };
  });
  const { rotation, translation, scaleDrift } = noise;
  return {
    poses: mapper.poses(),
    objects,
    odometrySigmas: steps.map((step) => odometrySigmas(noise, step)),
    dismissals: new Map(),
    calibration: { estimated: false, odometry: { rotation, translation, scaleDrift } },
  };
}
