import type { Camera } from '../../../geometry/camera.js';
import type { DetectionFate } from '../../../objects/results.js';
import type { ReportDetection } from '../../report-data.js';
import { formatClock, verdictDuring } from '../../verdict.js';
import { stateOf } from '../live/states.js';
import type { Session } from '../session.js';
import { button, html, icon, onResize, setChildren } from '../widgets/dom.js';
import { loadImage } from '../widgets/load-image.js';
import { toggleChip } from '../widgets/toggle-chip.js';
import { shownDetections } from './carried.js';
import { boxArea, drawKeyframe, type Overlays } from './keyframe-drawing.js';

const FATE_NAMES: Record<DetectionFate['fate'], string> = {
  new: 'new',
  matched: 'matched',
  'matched-by-samples': 'matched by samples',
  rejected: 'rejected',
};

/** What the last pass made of a detection, where it overruled the online decision. */
function afterthought({ online, final }: ReportDetection): string | false {
  if (final.fate === 'rejected') return online.fate !== 'rejected' && `Dropped in the end: ${final.reason}`;
  return (online.fate === 'rejected' || online.objectId !== final.objectId) && `Given to #${final.objectId} in the end`;
}

function detectionRow(detection: ReportDetection, session: Session): HTMLElement {
  const { fate, reason } = session.fateOf(detection);
  const owner = session.ownerOf(detection);
  const later = !session.isFinal && afterthought(detection);
  const parts = [
    html(
      'span',
      { class: 'name' },
      html('b', {}, detection.label),
      html('i', {}, `${Math.round(100 * detection.score)}%`),
    ),
    html('span', { class: `fate ${fate}` }, FATE_NAMES[fate], owner !== undefined && ` #${owner}`),
    html('span', { class: 'note' }, reason),
    later && html('span', { class: 'note later' }, later),
  ];
  const attributes = { class: 'detection', style: `--colour:${session.colourOf(owner)}` };
  return owner !== undefined && session.objects.has(owner)
    ? button(
        { ...attributes, 'aria-pressed': String(owner === session.picked?.id) },
        () => session.toggle(owner),
        ...parts,
      )
    : html('div', attributes, ...parts);
}

/** The smallest box under the point, so that a cup can be picked on top of its table. */
function ownerAt(session: Session, camera: Camera, x: number, y: number): number | undefined {
  return shownDetections(session, camera)
    .filter(({ box }) => x >= box[0] && x <= box[2] && y >= box[1] && y <= box[3])
    .sort((a, b) => boxArea(a) - boxArea(b))
    .map((detection) => session.ownerOf(detection))
    .find((owner) => owner !== undefined);
}

export function keyframePanel(session: Session): HTMLElement | undefined {
  const { kind, steps, quality, live } = session.data;
  if (kind === 'graph' || !(live || session.data.camera)) return undefined;
  const canvas = html('canvas', {
    role: 'img',
    'aria-label': 'The keyframe, with detections, and the beliefs and boxes drawn over it',
  });
  const overlays: Overlays = { detections: true, beliefs: true, boxes: true };
  const redraw = async (): Promise<void> => {
    const url = session.image;
    const image = await loadImage(url);
    const { camera } = session.data;
    if (camera && url === session.image) drawKeyframe(canvas, camera, session, image, overlays);
  };
  const chip = (layer: keyof Overlays, name: string, swatch: string): HTMLElement =>
    toggleChip(name, swatch, (shown) => {
      overlays[layer] = shown;
      void redraw();
    });
  canvas.addEventListener('click', ({ offsetX, offsetY }) => {
    const { camera } = session.data;
    if (!camera) return;
    const zoom = camera.width / canvas.clientWidth;
    session.toggle(ownerAt(session, camera, offsetX * zoom, offsetY * zoom));
  });
  onResize(canvas, redraw);

  const heading = html('h2');
  const toggleSize = (): void => enlarge.setAttribute('aria-pressed', String(enlarge.ariaPressed !== 'true'));
  const enlarge = button(
    { class: 'plain enlarge', 'aria-label': 'Enlarge the keyframe', title: 'Enlarge' },
    toggleSize,
    icon('enlarge'),
  );
  const list = html('div', { class: 'scroll' });
  const advice = html('p', { class: 'advice', role: 'status' });
  const picture = html('div', { class: 'picture' }, canvas, live && advice);
  const boxes = chip('boxes', 'Boxes', 'box');
  session.onFrame(redraw);
  session.onChange(() => {
    const { camera: { width = 4, height = 3 } = {}, objects } = session.data;
    picture.style.setProperty('--aspect', String(width / height));
    boxes.hidden = !objects.some(({ box }) => box);
  });
  session.watch(
    () => [stateOf(session)],
    () => {
      const state = stateOf(session);
      Object.assign(advice, { hidden: !state.advice, textContent: state.advice }).dataset.verdict = state.tone;
    },
  );
  session.watch(
    () => [session.step, session.isLatest, session.picked?.id],
    () => {
      const { step } = session;
      const isNow = live && session.isLatest;
      const when =
        step && `${session.isFinal ? 'final result · ' : isNow ? 'detected at ' : ''}${formatClock(step.time)}`;
      const verdict = step ? verdictDuring(quality, { from: step.time, to: step.time }) : 'good';
      const grade =
        verdict !== 'good' && html('a', { class: 'key', href: '#verdict', 'data-verdict': verdict }, verdict);
      setChildren(
        heading,
        isNow ? 'Camera' : `Keyframe ${step ? step.keyframe + 1 : ''}`,
        grade,
        html('span', { class: 'count' }, when),
      );
      const rows = (step?.detections ?? []).map((detection) => detectionRow(detection, session));
      setChildren(
        list,
        ...rows,
        rows.length === 0 && step && html('p', { class: 'empty' }, 'Nothing was detected here.'),
      );
    },
  );
  const noImages =
    !live && steps.every(({ image }) => !image) && html('span', { class: 'note' }, 'This run had no images');
  return html(
    'section',
    { class: 'panel keyframe', 'aria-label': 'Keyframe' },
    heading,
    picture,
    html(
      'div',
      { class: 'chips' },
      chip('detections', 'Detections', 'mask'),
      boxes,
      chip('beliefs', 'Beliefs, 3σ', 'ring'),
      noImages,
      enlarge,
    ),
    list,
  );
}
