import { carryScene } from '../../adjustment/carry.js';
import { alignToGiven } from '../../adjustment/joining.js';
import { adjustJointly, type JointOutcome } from '../../adjustment/joint.js';
import * as sim3 from '../../geometry/sim3.js';
import { FINISH_JOINTLY, type JointAdjustment } from '../../objects/joint.js';
import type { ObjectSlam } from '../../objects/object-slam.js';
import type { SlamResult } from '../../objects/results.js';
import { mapPointsOf } from '../../scene/point-cloud.js';
import { givenPosesOf, givenViewsOf, hasPoints, type Stop, type Survey } from '../survey/survey.js';
import type { RunInputs } from './inputs.js';

export interface Finished {
  readonly result: SlamResult;
  /** Absent where points and objects were not adjusted together. */
  readonly joint?: JointOutcome;
}

/** Runs the last pass, with the points where they are to be used, and leaves the scene on the final path. */
export function finishScene(
  slam: ObjectSlam,
  { scene, odometry }: Survey,
  stops: readonly Stop[],
  inputs: RunInputs,
): Finished {
  const { adjustment, refinement } = inputs.config;
  const views = stops.map(({ view }) => view);
  if (!(adjustment.points && refinement.enabled && hasPoints(scene))) {
    const result = slam.finish();
    carryScene(scene, views, result.poses);
    return { result };
  }
  let joint: JointOutcome | undefined;
  const adjust: JointAdjustment = (objects) => {
    const origin = { ...views[0].worldFromCamera, scale: 1 };
    joint = adjustJointly(scene, views, objects, inputs.odometry ? givenViewsOf(odometry, stops) : [], adjustment);
    if (inputs.odometry) alignToGiven(scene, givenPosesOf(odometry, inputs.frames?.times));
    else if (!scene.isAnchored)
      scene.transform(sim3.compose(origin, sim3.inverse({ ...views[0].worldFromCamera, scale: 1 })));
    scene.allViews();
    const mapFromWorld = sim3.inverse(objects.worldFromMap);
    return views.map(({ worldFromCamera }) => ({ ...sim3.applyToPose(mapFromWorld, worldFromCamera), scale: 1 }));
  };
  const result = slam[FINISH_JOINTLY](adjust, () => mapPointsOf(scene, views));
  return { result, joint };
}
