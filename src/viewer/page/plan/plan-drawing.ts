import { boxEdges, boxOutline, sidesOf } from '../../../export/boxes.js';
import { isChanged } from '../../../export/changes.js';
import { LabelSpace } from '../../../export/drawing/label-space.js';
import { frustumCorners, projectEllipsoid } from '../../../export/drawing/shapes.js';
import * as se3 from '../../../geometry/se3.js';
import { centroid, scale, type Vec2, type Vec3 } from '../../../geometry/vector.js';
import { roundStep } from '../../../support/round-step.js';
import { thin } from '../../../support/thin.js';
import { unpackPoints } from '../../packed-points.js';
import type { ReportObject } from '../../report-data.js';
import { segmentColours, stretchStarts } from '../path-colours.js';
import { type RoomPoint, roomPoints } from '../room-points.js';
import { particlesOf, type Session } from '../session.js';
import { isMissing, VACANCY_COLOUR, vacatedPlace } from '../vacated.js';
import { freshContext, tracePath } from '../widgets/dom.js';
import type { PlanView } from './plan-view.js';

export type PlanLayers = Record<'path' | 'points' | 'labels', boolean>;

const PAPER = '#0f141e';
const LINE_HEIGHT = 14;
/** Pixels. */
const SIZES = { gridLeast: 40, camera: 46, controls: 40, barb: 9 };
const DRAWN = { points: 20_000, particles: 200, labels: 150 };
/** With more objects in view, a name that would lie on another one waits until the reader zooms in. */
const UNCROWDED = 20;

/** An object as it lies on the canvas. One with no size has no outline. */
export interface Footprint {
  readonly object: ReportObject;
  readonly centre: Vec2;
  readonly outline: readonly Vec2[];
}

function footprintOf(object: ReportObject, { toPixel }: PlanView): Footprint {
  const { box, extent, position } = object;
  const centre = toPixel(box?.centre ?? position);
  if (box) return { object, centre, outline: boxOutline(box, toPixel) };
  const ellipse = extent && projectEllipsoid(toPixel, position, extent);
  if (!ellipse) return { object, centre, outline: [] };
  const [cos, sin] = [Math.cos(ellipse.angle), Math.sin(ellipse.angle)];
  const outline = Array.from({ length: 36 }, (_, step): Vec2 => {
    const [x, y] = [Math.cos, Math.sin].map((wave, axis) => ellipse.radii[axis] * wave((Math.PI * step) / 18));
    return [centre[0] + cos * x - sin * y, centre[1] + sin * x + cos * y];
  });
  return { object, centre, outline };
}

const reachOf = ({ centre, outline }: Footprint, axis: 0 | 1): number =>
  Math.max(3, ...outline.map((corner) => Math.abs(corner[axis] - centre[axis])));

/**
 * Paints the final map from above.
 *
 * @example
 * const drawing = new PlanDrawing(canvas, session, view);
 * const { footprints, gridStep } = drawing.draw(layers);
 */
export class PlanDrawing {
  readonly #canvas: HTMLCanvasElement;
  readonly #session: Session;
  readonly #view: PlanView;
  #points: readonly RoomPoint[] = [];
  #path: readonly Vec3[] = [];
  #pathColours: readonly string[] = [];

  constructor(canvas: HTMLCanvasElement, session: Session, view: PlanView) {
    this.#canvas = canvas;
    this.#session = session;
    this.#view = view;
    session.watch(
      () => [session.data.points],
      () => {
        this.#points = thin(roomPoints(session.data), DRAWN.points);
      },
    );
    session.watch(
      () => [session.data.paths],
      () => {
        this.#path = unpackPoints(session.data.paths.refined.points);
        this.#pathColours = segmentColours(session.data);
      },
    );
  }

  /** The footprints come smallest first, and the grid's step is in the map's unit. */
  draw(layers: PlanLayers): { footprints: Footprint[]; gridStep: number } {
    const context = freshContext(this.#canvas);
    Object.assign(context, { lineJoin: 'round', lineCap: 'round' });
    const area = (footprint: Footprint): number => reachOf(footprint, 0) * reachOf(footprint, 1);
    const footprints = this.#session.data.objects
      .map((object) => footprintOf(object, this.#view))
      .sort((a, b) => area(a) - area(b));
    const gridStep = this.#drawGrid(context);
    if (layers.points) this.#drawPoints(context);
    for (const footprint of footprints.toReversed())
      if (!isMissing(footprint.object)) this.#drawObject(context, footprint);
    for (const { object } of footprints) this.#drawVacated(context, object);
    if (layers.path) this.#drawPath(context);
    if (layers.labels) this.#drawLabels(context, footprints);
    return { footprints, gridStep };
  }

  #drawGrid(context: CanvasRenderingContext2D): number {
    const { pixelsPerUnit, toPixel } = this.#view;
    const { shownPerUnit } = this.#session;
    const step = roundStep((SIZES.gridLeast * shownPerUnit) / pixelsPerUnit) / shownPerUnit;
    const pitch = step * pixelsPerUnit;
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const [left, top] = toPixel([0, 0, 0]).map((value) => value % pitch);
    context.fillStyle = '#738cbf1c';
    for (let x = left; x < width; x += pitch) context.fillRect(Math.round(x), 0, 1, height);
    for (let y = top; y < height; y += pitch) context.fillRect(0, Math.round(y), width, 1);
    return step;
  }

  #drawPoints(context: CanvasRenderingContext2D): void {
    context.globalAlpha = 0.75;
    for (const { position, colour } of this.#points) {
      const [x, y] = this.#view.toPixel(position);
      context.fillStyle = colour;
      context.fillRect(x - 0.9, y - 0.9, 1.8, 1.8);
    }
  }

  #drawObject(context: CanvasRenderingContext2D, { object, centre, outline }: Footprint): void {
    const { toPixel } = this.#view;
    const strength = this.#session.emphasisOf(object.id);
    Object.assign(context, { fillStyle: object.colour, strokeStyle: object.colour, lineWidth: 1.5 });
    tracePath(context, outline);
    context.closePath();
    context.globalAlpha = strength * (object === this.#session.picked ? 0.3 : 0.13);
    context.fill();
    context.globalAlpha = strength;
    if (!object.box) context.stroke();
    // From above a lid's edges lie on the base's, so only a guessed side is dashed.
    const sides = object.box && { ...object.box, guessed: object.box.guessed?.filter((face) => !face.endsWith('z')) };
    for (const { ends, guessed } of sides ? boxEdges(sides) : []) {
      context.setLineDash(guessed ? [4, 6] : []);
      tracePath(context, ends.map(toPixel));
      context.stroke();
    }
    context.setLineDash([]);
    const marks = object.gaussian ? [centre] : thin(particlesOf(object), DRAWN.particles).map(toPixel);
    context.globalAlpha = marks.length > 1 ? Math.min(strength, 0.45) : strength;
    for (const [x, y] of marks) context.fillRect(x - 1, y - 1, 2, 2);
  }

  #drawVacated(context: CanvasRenderingContext2D, object: ReportObject): void {
    const place = vacatedPlace(object);
    if (!place) return;
    const { centre, outline } = footprintOf({ ...object, box: undefined, ...place }, this.#view);
    Object.assign(context, { strokeStyle: VACANCY_COLOUR, fillStyle: VACANCY_COLOUR, lineWidth: 1.4 });
    context.globalAlpha = this.#session.emphasisOf(object.id);
    context.setLineDash([3, 4]);
    tracePath(context, [...outline, outline[0]]);
    context.stroke();
    context.setLineDash([]);
    context.fillRect(centre[0] - 1.5, centre[1] - 1.5, 3, 3);
    if (!object.former) return;
    const [x, y] = footprintOf(object, this.#view).centre;
    const back = Math.atan2(centre[1] - y, centre[0] - x);
    const barb = (turn: number): Vec2 => [
      x + SIZES.barb * Math.cos(back + turn),
      y + SIZES.barb * Math.sin(back + turn),
    ];
    tracePath(context, [centre, [x, y], barb(0.45), [x, y], barb(-0.45)]);
    Object.assign(context, { strokeStyle: object.colour }).stroke();
  }

  #drawPath(context: CanvasRenderingContext2D): void {
    const { toPixel, pixelsPerUnit } = this.#view;
    const { data, step, frame } = this.#session;
    const pixels = this.#path.map(toPixel);
    const travelled = this.#session.segmentsTravelled(data.paths.refined);
    for (const [at, strokeStyle] of this.#pathColours.entries()) {
      tracePath(context, pixels.slice(at, at + 2));
      Object.assign(context, { strokeStyle, globalAlpha: 1, lineWidth: at < travelled ? 2 : 0.5 }).stroke();
    }
    for (const at of stretchStarts(this.#pathColours)) {
      context.beginPath();
      context.arc(...pixels[at], 5, 0, 2 * Math.PI);
      Object.assign(context, { fillStyle: this.#pathColours[at] }).fill();
    }
    const pose = frame ? frame.worldFromCamera : step?.refinedPose;
    if (!pose) return;
    const [eye, ...corners] = frustumCorners(data.camera, false).map((corner) =>
      se3.apply(pose, scale(corner, SIZES.camera / pixelsPerUnit)),
    );
    const sides = [centroid([corners[0], corners[3]]), centroid([corners[1], corners[2]])];
    tracePath(context, [eye, ...sides, eye].map(toPixel));
    Object.assign(context, { strokeStyle: '#fff', fillStyle: '#ffffff22', lineWidth: 1.2 }).stroke();
    context.fill();
  }

  /** The smallest go first, having the fewest places to go. A name takes its size along if there is room for both. */
  #drawLabels(context: CanvasRenderingContext2D, footprints: readonly Footprint[]): void {
    const session = this.#session;
    const { clientWidth, clientHeight } = this.#canvas;
    const space = new LabelSpace();
    const inView = footprints.filter(({ centre: [x, y] }) => x > 0 && x < clientWidth && y > 0 && y < clientHeight);
    const obstacles = inView.slice(0, DRAWN.labels).map(boundsOf);
    Object.assign(context, { textAlign: 'center', textBaseline: 'top', strokeStyle: PAPER, lineWidth: 3.5 });
    const fonts = ['600 11.5px Inter, sans-serif', '400 11px Inter, sans-serif'];
    const write = (footprint: Footprint, lines: readonly string[], mayCover = false): boolean => {
      const widths = lines.map((line, row) => Object.assign(context, { font: fonts[row] }).measureText(line).width);
      const [width, height] = [Math.max(...widths) + 4, LINE_HEIGHT * lines.length];
      const place = placesFor(footprint, width, height).find(
        ([x, y]) =>
          Math.abs(x - clientWidth / 2) < (clientWidth - width) / 2 &&
          Math.abs(y - clientHeight / 2) < (clientHeight - height) / 2 - SIZES.controls &&
          (mayCover || obstacles.every((other) => !covers(other, footprint, [x, y], [width, height]))) &&
          space.claim(x - width / 2, y - height / 2, width, height),
      );
      if (!place) return false;
      context.globalAlpha = Math.sqrt(session.emphasisOf(footprint.object.id));
      for (const [row, line] of lines.entries()) {
        const top = place[1] - height / 2 + row * LINE_HEIGHT + 1;
        Object.assign(context, { font: fonts[row], fillStyle: row === 0 ? footprint.object.colour : '#c5ccd9' });
        context.strokeText(line, place[0], top);
        context.fillText(line, place[0], top);
      }
      return true;
    };
    const isPicked = ({ object }: Footprint): number => Number(object === session.picked);
    for (const footprint of inView.sort((a, b) => isPicked(b) - isPicked(a)).slice(0, DRAWN.labels)) {
      const { object } = footprint;
      const name = `${[...object.label].slice(0, 24).join('')} #${object.id}${isChanged(object) ? ` (${object.status})` : ''}`;
      const sides = object.box && sidesOf(object)?.slice(0, 2);
      const whole = sides && write(footprint, [name, session.formatSides(sides)]);
      const mayCover = object === session.picked || inView.length <= UNCROWDED;
      if (!whole && !write(footprint, [name]) && mayCover) write(footprint, [name], true);
    }
  }
}

interface Bounds {
  readonly centre: Vec2;
  readonly reach: Vec2;
}

const boundsOf = (footprint: Footprint): Bounds => ({
  centre: footprint.centre,
  reach: [reachOf(footprint, 0), reachOf(footprint, 1)],
});

/** Whether a label would lie on another object, and so seem to name it. Its own, and the table under that, don't count. */
function covers({ centre, reach }: Bounds, own: Footprint, place: Vec2, size: Vec2): boolean {
  const meets = (point: Vec2, extent: Vec2): boolean =>
    [0, 1].every((axis) => Math.abs(point[axis] - centre[axis]) < reach[axis] + extent[axis] / 2);
  const isUnder = meets(own.centre, [0, 0]) && reach[0] >= reachOf(own, 0) && reach[1] >= reachOf(own, 1);
  return !isUnder && meets(place, size);
}

/** Centres for a label, best first: inside a footprint that can hold it, then around it. */
function placesFor(footprint: Footprint, width: number, height: number): Vec2[] {
  const [x, y] = footprint.centre;
  const [aside, above] = [reachOf(footprint, 0), reachOf(footprint, 1)];
  const inner = above - height / 2 - 6;
  const inside = 2 * aside > 1.2 * width && inner > height / 2 ? [-height / 2 - 5, inner, -inner] : [];
  const [right, down] = [aside + width / 2 + 3, above + height / 2 + 3];
  return [
    ...inside.map((offset): Vec2 => [x, y + offset]),
    [x, y - down],
    [x, y + down],
    [x + right, y],
    [x - right, y],
    ...[-down, down].flatMap((offset) => [right, -right].map((side): Vec2 => [x + 0.7 * side, y + offset])),
  ];
}
