import type { Side } from '../../export/boxes.js';
import type { Pose3 } from '../../geometry/se3.js';
import { angleBetween } from '../../geometry/so3.js';
import type { Vec3 } from '../../geometry/vector.js';
import type { Units } from '../../io/run/run-files.js';
import type { DetectionFate } from '../../objects/results.js';
import { best } from '../../support/best.js';
import { sum } from '../../support/statistics.js';
import type { LiveFrame } from '../live/updates.js';
import { unpackPoints } from '../packed-points.js';
import type {
  ReportBelief,
  ReportData,
  ReportDetection,
  ReportObject,
  ReportPath,
  ReportStep,
} from '../report-data.js';
import { viewQuality } from '../view-quality.js';
import { isMissing } from './vacated.js';
import { formatLengths, formatSides } from './widgets/format.js';

/** The colour of whatever did not reach the final map. */
const DISCARDED_COLOUR = '#8b93a3';
/** Steps for which a belief that was later merged or dropped stays in view after its last change. */
const DISCARDED_LIFE = 6;

/** The scale that the reader gave the page, by the size of one object. */
export interface Ruler {
  readonly id: number;
  readonly metresPerUnit: number;
}

/** Between a live page and its server. */
export type Link = 'open' | 'broken' | 'ended';

const unpacked = new WeakMap<ReportBelief, Vec3[]>();

export function particlesOf(belief: ReportBelief): Vec3[] {
  const points = unpacked.get(belief) ?? (belief.particles ? unpackPoints(belief.particles) : []);
  unpacked.set(belief, points);
  return points;
}

/**
 * What the reader is looking at: a place on the timeline, and a picked object. The place after the last step is the
 * final map or, while that is still growing, the present.
 *
 * @example
 * session.onChange(() => draw(session.beliefs));
 * session.seek(0);
 */
export class Session {
  readonly #listeners: (() => void)[] = [];
  readonly #frameListeners: (() => void)[] = [];
  readonly #ending = new AbortController();
  #data: ReportData;
  #objects: ReadonlyMap<number, ReportObject>;
  #frame: LiveFrame | undefined;
  #link: Link = 'open';
  #firstPose: Pose3 | undefined;
  #position: number;
  #beliefs: readonly ReportBelief[];
  #picked: ReportObject | undefined;
  #pickedBefore: ReportObject | undefined;
  #ruler: Ruler | undefined;
  /** The keyframe that illustrates the final map. */
  #showcase: ReportStep | undefined;

  constructor(data: ReportData) {
    this.#data = data;
    this.#firstPose = data.steps[0]?.refinedPose;
    this.#objects = new Map(data.objects.map((object) => [object.id, object]));
    this.#position = data.steps.length;
    this.#beliefs = data.objects;
    this.#showcase = best(data.steps, (step) => this.#meritOf(step));
  }

  get data(): ReportData {
    return this.#data;
  }

  get objects(): ReadonlyMap<number, ReportObject> {
    return this.#objects;
  }

  get link(): Link {
    return this.#link;
  }

  /** Aborted when another session takes the page over. */
  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** It stays when a live timeline lets go of its start. */
  get firstPose(): Pose3 | undefined {
    return this.#firstPose;
  }

  get position(): number {
    return this.#position;
  }

  get isLatest(): boolean {
    return this.#position === this.data.steps.length;
  }

  get isFinal(): boolean {
    return this.isLatest && !this.data.live;
  }

  /** The camera's newest picture, while that is on show. `step` is then the newest keyframe. */
  get frame(): LiveFrame | undefined {
    return this.isLatest ? this.#frame : undefined;
  }

  get image(): string | undefined {
    return (this.frame ?? this.step)?.image;
  }

  get step(): ReportStep | undefined {
    return this.isFinal ? this.#showcase : this.data.steps.at(this.isLatest ? -1 : this.#position);
  }

  get worldFromCamera(): Pose3 | undefined {
    if (this.frame) return this.frame.worldFromCamera;
    return this.isFinal ? this.step?.refinedPose : this.step?.onlinePose;
  }

  get beliefs(): readonly ReportBelief[] {
    return this.#beliefs;
  }

  /** Without those of objects that are gone. */
  get presentBeliefs(): readonly ReportBelief[] {
    return this.#beliefs.filter(({ id }) => !isMissing(this.objects.get(id)));
  }

  get picked(): ReportObject | undefined {
    return this.#picked;
  }

  get pickedBefore(): ReportObject | undefined {
    return this.#pickedBefore;
  }

  get ruler(): Ruler | undefined {
    return this.#ruler;
  }

  /** Those in which lengths are shown. */
  get units(): Units {
    return this.#ruler ? 'm' : this.data.units;
  }

  get shownPerUnit(): number {
    return this.#ruler?.metresPerUnit ?? 1;
  }

  formatLengths(lengths: readonly number[], digits?: number): string {
    return formatLengths(
      lengths.map((length) => length * this.shownPerUnit),
      this.units,
      digits,
    );
  }

  formatSides(sides: readonly Side[]): string {
    return formatSides(
      sides.map((side) => ({ ...side, length: side.length * this.shownPerUnit })),
      this.units,
    );
  }

  describeGrid(step: number): string {
    return `Grid ${this.formatLengths([step])}${this.units === 'input' ? ', in input units' : ''}`;
  }

  /** How much of a path lies behind this place on the timeline. */
  segmentsTravelled({ times }: ReportPath): number {
    const now = this.isLatest ? Number.POSITIVE_INFINITY : (this.step?.time ?? 0);
    return Math.max(
      0,
      times.findLastIndex((time) => time <= now),
    );
  }

  fateOf(detection: ReportDetection): DetectionFate {
    return this.isFinal ? detection.final : detection.online;
  }

  /** The object that a detection counts towards, at this place on the timeline. */
  ownerOf(detection: ReportDetection): number | undefined {
    const { fate, objectId } = this.fateOf(detection);
    return fate === 'rejected' ? undefined : objectId;
  }

  colourOf(id: number | undefined): string {
    return (id !== undefined && this.objects.get(id)?.colour) || DISCARDED_COLOUR;
  }

  /** Whether to play something down because another object is picked. */
  isMuted(id: number | undefined): boolean {
    return this.#picked !== undefined && this.#picked.id !== id;
  }

  /** How strongly to draw an object's box, from 0 to 1. One whose place is still a cloud must not look certain. */
  emphasisOf(id: number): number {
    if (this.#picked) return this.#picked.id === id ? 1 : 0.28;
    return this.objects.get(id)?.gaussian ? 1 : 0.45;
  }

  /** Whether the step measured the object, at the time or in the last pass. Furniture is often found only then. */
  sees({ seen, detections }: ReportStep, id: number): boolean {
    return seen.includes(id) || detections.some(({ final }) => final.fate !== 'rejected' && final.objectId === id);
  }

  /** Whether to play down an object's belief, which would otherwise be taken for its body. */
  showsBoxInstead(id: number): boolean {
    return this.isLatest && this.#picked?.id !== id && this.objects.get(id)?.box !== undefined;
  }

  /** Calls the listener now, and after every change. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
    listener();
  }

  /** As `onChange`, but only when one of the values is another than last time. */
  watch(values: () => readonly unknown[], listener: () => void): void {
    let last: readonly unknown[] | undefined;
    this.onChange(() => {
      const now = values();
      if (last?.every((value, index) => value === now[index])) return;
      last = now;
      listener();
    });
  }

  /** As `onChange`, and also for each new picture from a live camera. */
  onFrame(listener: () => void): void {
    this.#frameListeners.push(listener);
    listener();
  }

  /** Takes in the news of a live run. The reader stays at the same keyframe, or in the present. */
  grow(data: ReportData, frame = this.#frame): void {
    const keyframe = this.isLatest ? Number.POSITIVE_INFINITY : (this.step?.keyframe ?? 0);
    const old = this.#data;
    this.#data = data;
    this.#frame = frame;
    this.#firstPose ??= data.steps[0]?.refinedPose ?? frame?.worldFromCamera;
    if (data.objects !== old.objects) {
      this.#objects = new Map(data.objects.map((object) => [object.id, object]));
      this.#picked &&= this.#objects.get(this.#picked.id);
      this.#pickedBefore &&= this.#objects.get(this.#pickedBefore.id);
    }
    if (data !== old) this.seek(data.steps.filter((step) => step.keyframe < keyframe).length);
    else for (const listener of this.#frameListeners) listener();
  }

  setLink(link: Link): void {
    if (link === this.#link) return;
    this.#link = link;
    this.seek(this.#position);
  }

  end(): void {
    this.#listeners.length = this.#frameListeners.length = 0;
    this.#ending.abort();
  }

  seek(position: number): void {
    this.#position = Math.max(0, Math.min(this.data.steps.length, position));
    this.#beliefs = this.isLatest ? this.data.objects : this.#onlineBeliefs();
    for (const listener of [...this.#listeners, ...this.#frameListeners]) listener();
  }

  /** Picks an object, or none, and moves to a keyframe that shows it if this one does not. */
  pick(id: number | undefined): void {
    const object = id === undefined ? undefined : this.objects.get(id);
    if (object !== this.#picked) this.#pickedBefore = object && this.#picked;
    this.#picked = object;
    if (object && this.isFinal) this.#showcase = this.#bestView(object.id) ?? this.#showcase;
    this.seek(object && !this.isLatest ? this.#nearestSighting(object.id) : this.#position);
  }

  setRuler(ruler: Ruler | undefined): void {
    this.#ruler = ruler;
    this.seek(this.#position);
  }

  toggle(id: number | undefined): void {
    this.pick(this.#picked?.id === id ? undefined : id);
  }

  /** Many settled objects, well seen, and from about the side that the 3D view opens on, so that the two look alike. */
  #meritOf({ detections, refinedPose }: ReportStep): number {
    const merits = detections.map((detection) => {
      const settled = detection.final.fate === 'matched' && this.objects.get(detection.final.objectId ?? -1)?.gaussian;
      return settled ? viewQuality(detection, this.data.camera) ** 0.3 : 0.01;
    });
    return sum(merits) * (4 + Math.cos(angleBetween(refinedPose.rotation, this.data.steps[0].refinedPose.rotation)));
  }

  #bestView(id: number): ReportStep | undefined {
    const views = this.data.steps.flatMap((step) =>
      step.detections
        .filter((detection) => this.ownerOf(detection) === id)
        .map((detection) => ({ step, quality: viewQuality(detection, this.data.camera) })),
    );
    return best(views, ({ quality }) => quality)?.step;
  }

  #nearestSighting(id: number): number {
    const sightings = [...this.data.steps.keys()].filter((position) => this.sees(this.data.steps[position], id));
    return best(sightings, (position) => -Math.abs(position - this.#position)) ?? this.data.steps.length;
  }

  /** Those of a saved map, and those first seen in keyframes that a live timeline has let go. */
  #olderThanTimeline(): ReportObject[] {
    const { live, objects, steps } = this.data;
    if (!live) return [];
    const counts = new Map<number, number>();
    for (const id of steps.flatMap(({ seen }) => seen)) counts.set(id, (counts.get(id) ?? 0) + 1);
    const isOld = ({ id, observations }: ReportObject): boolean =>
      steps[0].keyframe > 0 ? observations > (counts.get(id) ?? 0) : !counts.has(id);
    return objects.filter(isOld);
  }

  #onlineBeliefs(): ReportBelief[] {
    const latest = new Map<number, ReportBelief>(this.#olderThanTimeline().map((object) => [object.id, object]));
    for (let position = 0; position <= this.#position; position++) {
      for (const belief of this.data.steps[position].beliefs) {
        if (this.objects.has(belief.id) || this.#position - position < DISCARDED_LIFE) latest.set(belief.id, belief);
      }
    }
    return [...latest.values()];
  }
}
