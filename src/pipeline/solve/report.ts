import { spatialPoint, spatialPose } from '../../export/graph-values.js';
import type { FactorGraph } from '../../gapslam/graph.js';
import type { Pose3 } from '../../geometry/se3.js';
import * as sim3 from '../../geometry/sim3.js';
import type { BeliefSnapshot } from '../../objects/results.js';
import { thin, thinIndices } from '../../support/thin.js';
import { assembleReport, type ReportSubject } from '../../viewer/assemble.js';
import { describeHistory } from '../../viewer/beliefs.js';
import { renderHtml } from '../../viewer/html.js';
import { REPORT_LIMITS } from '../../viewer/limits.js';

interface LandmarkBelief {
  readonly name: string;
  readonly position: readonly number[];
  readonly covariance: readonly (readonly number[])[];
  readonly gaussian: boolean;
  readonly samples?: readonly (readonly number[])[];
}

/** The part of a `GraphReplay` that a report looks at. */
interface Replay {
  readonly poseCount: number;
  poses(): readonly (readonly number[])[];
  landmarks(): readonly LandmarkBelief[];
}

interface Snapshot {
  readonly pose: number;
  readonly onlinePose: Pose3;
  readonly beliefs: readonly Omit<BeliefSnapshot, 'id'>[];
}

/** A belief changes most over its first sightings, so they get this share of the timeline. */
const EARLY = { sightings: 20, share: 0.4 };

function toBelief({ name, position, covariance, gaussian, samples }: LandmarkBelief): Omit<BeliefSnapshot, 'id'> {
  return {
    label: name,
    gaussian,
    position: spatialPoint(position),
    covariance: [0, 1, 2].map((row) => spatialPoint(covariance[row] ?? [0, 0])),
    particles:
      samples && !gaussian
        ? Float32Array.from(thin(samples, REPORT_LIMITS.particlesPerSnapshot).flatMap(spatialPoint))
        : undefined,
  };
}

/** The names of the landmarks that each pose measures. */
function sightingsByPose({ variables, factors }: FactorGraph): string[][] {
  const byName = new Map<string, string[]>();
  for (const { name, kind } of variables) if (kind === 'SE2' || kind === 'SE3') byName.set(name, []);
  for (const factor of factors) {
    if ('pose' in factor && 'landmark' in factor) byName.get(factor.pose)?.push(factor.landmark);
  }
  return [...byName.values()];
}

function chooseSteps(sightings: readonly (readonly string[])[]): Set<number> {
  if (sightings.length <= REPORT_LIMITS.steps) return new Set(sightings.keys());
  const counts = new Map<string, number>();
  const early = [...sightings.keys()].filter((pose) => {
    for (const name of sightings[pose]) counts.set(name, (counts.get(name) ?? 0) + 1);
    return sightings[pose].some((name) => (counts.get(name) ?? 0) <= EARLY.sightings);
  });
  const chosen = thin(early, EARLY.share * REPORT_LIMITS.steps);
  return new Set([...chosen, ...thinIndices(sightings.length, REPORT_LIMITS.steps - chosen.length)]);
}

/**
 * Makes the `report.html` of a solved graph. Landmarks are matched to the map's objects by label.
 *
 * @example
 * const report = new GraphReportBuilder(graph);
 * while (replay.step()) report.addStep(replay);
 * const html = await report.render({ title, trajectory, map, run });
 */
export class GraphReportBuilder {
  readonly #sightings: readonly (readonly string[])[];
  readonly #steps: ReadonlySet<number>;
  readonly #snapshots: Snapshot[] = [];

  constructor(graph: FactorGraph) {
    this.#sightings = sightingsByPose(graph);
    this.#steps = chooseSteps(this.#sightings);
  }

  /** Costs nothing on the poses that the timeline leaves out. */
  addStep(replay: Replay): void {
    const pose = replay.poseCount - 1;
    if (!this.#steps.has(pose)) return;
    const measured = new Set(this.#sightings.slice((this.#snapshots.at(-1)?.pose ?? -1) + 1, pose + 1).flat());
    const landmarks = replay.landmarks().filter(({ name }) => measured.has(name));
    this.#snapshots.push({
      pose,
      onlinePose: spatialPose(replay.poses()[pose]),
      beliefs: landmarks.slice(0, REPORT_LIMITS.beliefsPerStep).map(toBelief),
    });
  }

  render(subject: ReportSubject): Promise<string> {
    const ids = new Map(subject.map.objects.map(({ id, label }) => [label, id]));
    const beliefs = describeHistory(
      this.#snapshots.map((snapshot) =>
        snapshot.beliefs.map((belief) => ({ ...belief, id: ids.get(belief.label) ?? -1 })),
      ),
      sim3.identity,
    );
    const steps = this.#snapshots.map(({ pose, onlinePose }, step) => ({
      keyframe: pose,
      time: subject.trajectory[pose].time,
      onlinePose,
      refinedPose: subject.trajectory[pose].worldFromCamera,
      detections: [],
      seen: this.#sightings[pose].slice(0, REPORT_LIMITS.beliefsPerStep).flatMap((name) => ids.get(name) ?? []),
      beliefs: beliefs[step],
    }));
    return renderHtml(assembleReport(subject, steps));
  }
}
