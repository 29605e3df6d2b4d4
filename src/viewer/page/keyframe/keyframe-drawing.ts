import { LabelSpace } from '../../../export/drawing/label-space.js';
import { colourBytes } from '../../../export/drawing/palette.js';
import { projector } from '../../../export/drawing/reprojection.js';
import { type Projector, projectEllipsoid } from '../../../export/drawing/shapes.js';
import type { Camera } from '../../../geometry/camera.js';
import type { Pose3 } from '../../../geometry/se3.js';
import { distance } from '../../../geometry/vector.js';
import { unpackCounts } from '../../../io/detections/mask-counts.js';
import { decodeMask } from '../../../scene/mask.js';
import { thin } from '../../../support/thin.js';
import type { ReportBelief, ReportDetection, ReportStep } from '../../report-data.js';
import { particlesOf, type Session } from '../session.js';
import { isMissing, VACANCY_COLOUR } from '../vacated.js';
import { freshContext, tracePath } from '../widgets/dom.js';
import { type ShownDetection, shownDetections } from './carried.js';
import { projectBox } from './keyframe-boxes.js';

export interface Overlays {
  detections: boolean;
  beliefs: boolean;
  boxes: boolean;
}

/** A context that draws in CSS pixels, and how many of those a camera pixel takes. */
interface Sheet {
  readonly context: CanvasRenderingContext2D;
  readonly zoom: number;
  readonly session: Session;
}

const INK = '#0b0e14';
const TAG_HEIGHT = 16;
/** Beyond the nearest few, the boxes of undetected objects would bury the image. */
const MOST_BOXES = 20;

export const boxArea = ({ box }: ReportDetection): number => (box[2] - box[0]) * (box[3] - box[1]);

const isLarge = (detection: ReportDetection, { width, height }: Camera): boolean =>
  boxArea(detection) > 0.12 * width * height;

/** A tinted area with a solid rim. */
function maskPicture(mask: NonNullable<ReportDetection['mask']>, colour: string, tint: number): HTMLCanvasElement {
  const { width, height } = mask;
  const inside = decodeMask({ width, height, counts: unpackCounts(mask.counts) ?? [] });
  const pixels = new ImageData(width, height);
  const bytes = colourBytes(colour);
  const rim = Math.max(1, Math.round(width / 360));
  const neighbours = [-rim, rim, -rim * width, rim * width];
  for (let at = 0; at < inside.length; at++) {
    if (!inside[at]) continue;
    pixels.data.set(bytes, 4 * at);
    pixels.data[4 * at + 3] = neighbours.some((offset) => inside[at + offset] === 0) ? 255 : 255 * tint;
  }
  const canvas = Object.assign(document.createElement('canvas'), { width, height });
  canvas.getContext('2d')?.putImageData(pixels, 0, 0);
  return canvas;
}

/** The masks of the keyframe on show, which a live page draws over many pictures. */
let painted: { step?: ReportStep; masks: Map<object, { colour: string; picture: HTMLCanvasElement }> } = {
  masks: new Map(),
};

function drawDetection({ context, zoom, session }: Sheet, camera: Camera, detection: ShownDetection): void {
  const owner = session.ownerOf(detection);
  const colour = session.colourOf(owner);
  const tint = owner === undefined || isLarge(detection, camera) ? 0.07 : 0.2;
  context.globalAlpha = session.isMuted(owner) ? 0.3 : owner === undefined ? 0.75 : 1;
  if (detection.mask) {
    const { mask, warp } = detection;
    if (painted.step !== session.step) painted = { step: session.step, masks: new Map() };
    const known = painted.masks.get(mask);
    const picture = known?.colour === colour ? known.picture : maskPicture(mask, colour, tint);
    painted.masks.set(mask, { colour, picture });
    context.save();
    context.scale(zoom, zoom);
    if (warp) context.transform(...warp);
    context.drawImage(picture, 0, 0, camera.width, camera.height);
    context.restore();
    return;
  }
  const [x1, y1, x2, y2] = detection.box.map((value) => value * zoom);
  context.beginPath();
  context.roundRect(x1, y1, x2 - x1, y2 - y1, 3);
  context.setLineDash(owner === undefined ? [4, 3] : []);
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.25 }).stroke();
  context.globalAlpha *= tint / 2;
  context.fill();
  context.setLineDash([]);
}

function drawTags({ context, zoom, session }: Sheet, camera: Camera, detections: readonly ReportDetection[]): void {
  const space = new LabelSpace();
  Object.assign(context, { font: '600 10.5px Inter, sans-serif', textBaseline: 'middle', globalAlpha: 1 });
  for (const detection of detections.toSorted((a, b) => boxArea(a) - boxArea(b))) {
    const owner = session.ownerOf(detection);
    if (owner === undefined || session.isMuted(owner)) continue;
    const { label } = (session.isFinal && session.objects.get(owner)) || detection;
    const text = `${label.slice(0, 24)} #${owner}`;
    const width = context.measureText(text).width + 10;
    const [x1, y1, x2, y2] = detection.box.map((value) => value * zoom);
    const left = Math.max(2, Math.min(zoom * camera.width - width - 2, (x1 + x2 - width) / 2));
    // Above a table is where the things on it are.
    const middle = (y1 + y2) / 2;
    const tops = isLarge(detection, camera)
      ? [middle - 2.5 * TAG_HEIGHT, middle + 1.5 * TAG_HEIGHT]
      : [Math.max(2, y1 - TAG_HEIGHT - 3), y2 + 3, y1 + 3];
    const top = tops.find((y) => y + TAG_HEIGHT < zoom * camera.height && space.claim(left, y, width, TAG_HEIGHT));
    if (top === undefined) continue;
    context.beginPath();
    context.roundRect(left, top, width, TAG_HEIGHT, 4);
    Object.assign(context, { fillStyle: session.colourOf(owner) }).fill();
    Object.assign(context, { fillStyle: INK }).fillText(text, left + 5, top + TAG_HEIGHT / 2 + 0.5);
  }
}

function drawBelief({ context, zoom, session }: Sheet, toPixel: Projector, belief: ReportBelief): void {
  const colour = session.colourOf(belief.id);
  context.globalAlpha = session.isMuted(belief.id) ? 0.25 : 1;
  context.beginPath();
  if (!belief.gaussian) {
    for (const pixel of thin(particlesOf(belief), 300).map(toPixel)) {
      if (pixel) context.rect(zoom * pixel[0] - 0.7, zoom * pixel[1] - 0.7, 1.4, 1.4);
    }
    Object.assign(context, { strokeStyle: `${INK}70`, lineWidth: 1 }).stroke();
    Object.assign(context, { fillStyle: colour }).fill();
    return;
  }
  const ellipse = projectEllipsoid(toPixel, belief.position, belief.ellipsoid);
  if (!ellipse) return;
  const [major, minor] = ellipse.radii.map((radius) => Math.max(1.5, zoom * radius));
  context.ellipse(zoom * ellipse.centre[0], zoom * ellipse.centre[1], major, minor, ellipse.angle, 0, 2 * Math.PI);
  // A dark casing keeps the ring visible on its own mask.
  Object.assign(context, { strokeStyle: `${INK}b0`, lineWidth: 3.5 }).stroke();
  Object.assign(context, { strokeStyle: colour, lineWidth: 1.5 }).stroke();
}

/** An object that should be in view but was not detected gets only a hint, or a full map would bury the image. */
function drawUnseen({ context, zoom, session }: Sheet, toPixel: Projector, belief: ReportBelief): void {
  const [points, radius] = belief.gaussian ? [[belief.position], 2] : [thin(particlesOf(belief), 30), 0.7];
  context.beginPath();
  for (const [x, y] of points.map(toPixel).filter((pixel) => pixel !== undefined)) {
    context.moveTo(zoom * x, zoom * y);
    context.arc(zoom * x, zoom * y, radius, 0, 2 * Math.PI);
  }
  Object.assign(context, { fillStyle: session.colourOf(belief.id), globalAlpha: session.picked ? 0.2 : 0.55 }).fill();
}

/** Boxes belong to the final map, so they are seen from the refined pose. Those not detected here may be behind a wall. */
function drawBoxes(
  { context, zoom, session }: Sheet,
  camera: Camera,
  refinedPose: Pose3,
  detections: readonly ReportDetection[],
): void {
  const eye = refinedPose.translation;
  const toPixel = projector(camera, refinedPose);
  const detected = new Set(detections.map(({ final }) => final.fate !== 'rejected' && final.objectId));
  const isMain = ({ id }: ReportBelief): boolean => detected.has(id) || id === session.picked?.id;
  const range = ({ position }: ReportBelief): number => distance(position, eye);
  const nearest = session.data.objects
    .filter((object) => object.box && (isMain(object) || toPixel(object.position)))
    .sort((a, b) => range(a) - range(b))
    .filter((object, rank) => rank < MOST_BOXES || isMain(object));
  for (const object of nearest.toReversed()) {
    const strength = session.isMuted(object.id) ? 0.25 : isMain(object) ? 1 : 0.5;
    for (const { pixels, guessed, hidden } of object.box ? projectBox(object.box, eye, toPixel) : []) {
      tracePath(
        context,
        pixels.map((pixel) => pixel && [zoom * pixel[0], zoom * pixel[1]]),
      );
      context.setLineDash(guessed || isMissing(object) ? [5, 4] : []);
      context.globalAlpha = strength * (hidden ? 0.45 : 1);
      if (!hidden) Object.assign(context, { strokeStyle: `${INK}80`, lineWidth: 3 }).stroke();
      Object.assign(context, {
        strokeStyle: isMissing(object) ? VACANCY_COLOUR : object.colour,
        lineWidth: hidden ? 0.8 : 1.4,
      }).stroke();
    }
  }
  context.setLineDash([]);
}

/** Hatches what moves with the camera, and was ignored. */
function drawFixedRegions({ context, zoom, session }: Sheet, { width, height }: Camera): void {
  const { fixedRegions = [] } = session.data;
  if (fixedRegions.length === 0) return;
  context.save();
  context.beginPath();
  for (const [x1, y1, x2, y2] of fixedRegions) context.rect(zoom * x1, zoom * y1, zoom * (x2 - x1), zoom * (y2 - y1));
  context.clip();
  Object.assign(context, { fillStyle: `${INK}70` }).fill();
  context.beginPath();
  for (let x = 0; x < zoom * (width + height); x += 7) {
    context.moveTo(x, 0);
    context.lineTo(0, x);
  }
  Object.assign(context, { strokeStyle: '#ffffff70', lineWidth: 1 }).stroke();
  context.restore();
}

export function drawKeyframe(
  canvas: HTMLCanvasElement,
  camera: Camera,
  session: Session,
  image: HTMLImageElement | undefined,
  overlays: Overlays,
): void {
  const sheet = { context: freshContext(canvas), zoom: canvas.clientWidth / camera.width, session };
  const { step, worldFromCamera } = session;
  if (image) sheet.context.drawImage(image, 0, 0, canvas.clientWidth, canvas.clientHeight);
  if (!worldFromCamera) return;
  if (overlays.detections) drawFixedRegions(sheet, camera);
  const shown = shownDetections(session, camera);
  const detections = overlays.detections ? shown : [];
  for (const detection of detections.toReversed()) drawDetection(sheet, camera, detection);
  const toPixel = projector(camera, worldFromCamera);
  const inFocus = new Set([session.picked?.id, ...shown.map((detection) => session.fateOf(detection).objectId)]);
  for (const belief of overlays.beliefs ? session.presentBeliefs : []) {
    if (overlays.boxes && session.showsBoxInstead(belief.id)) continue;
    if (inFocus.has(belief.id)) drawBelief(sheet, toPixel, belief);
    else drawUnseen(sheet, toPixel, belief);
  }
  if (overlays.boxes) drawBoxes(sheet, camera, session.frame || !step ? worldFromCamera : step.refinedPose, shown);
  drawTags(sheet, camera, detections);
}
