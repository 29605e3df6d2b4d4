import { outlineContains } from '../../../export/boxes.js';
import type { Vec2 } from '../../../geometry/vector.js';
import type { ReportData } from '../../report-data.js';
import { verdictKeys } from '../path-colours.js';
import type { Session } from '../session.js';
import { subjectOf } from '../subject.js';
import { html, onResize, onTap, setChildren } from '../widgets/dom.js';
import { toggleChip } from '../widgets/toggle-chip.js';
import { type Footprint, PlanDrawing, type PlanLayers } from './plan-drawing.js';
import { PlanView } from './plan-view.js';

/** Pixels from a centre within which a click picks its object, however small that is. */
const PICK_RADIUS = 8;
/** Pixels of scrolling for a factor of e. */
const WHEEL_PIXELS = 500;

/** One pointer pans; a wheel or a second pointer zooms. */
function steer(canvas: HTMLCanvasElement, view: PlanView, redraw: () => void): void {
  const pointers = new Map<number, Vec2>();
  canvas.addEventListener('pointerdown', ({ pointerId, offsetX, offsetY }) => {
    canvas.setPointerCapture(pointerId);
    pointers.set(pointerId, [offsetX, offsetY]);
  });
  canvas.addEventListener('lostpointercapture', ({ pointerId }) => pointers.delete(pointerId));
  canvas.addEventListener('pointermove', ({ pointerId, offsetX, offsetY }) => {
    const before = pointers.get(pointerId);
    if (!before) return;
    pointers.set(pointerId, [offsetX, offsetY]);
    const [, other] = [...pointers].find(([id]) => id !== pointerId) ?? [];
    const gap = ([x, y]: Vec2, [u, v]: Vec2): number => Math.max(1, Math.hypot(x - u, y - v));
    if (other) view.zoom(gap([offsetX, offsetY], other) / gap(before, other), other);
    else view.pan(offsetX - before[0], offsetY - before[1]);
    redraw();
  });
  const onWheel = (event: WheelEvent): void => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY / WHEEL_PIXELS), [event.offsetX, event.offsetY]);
    redraw();
  };
  canvas.addEventListener('wheel', onWheel, { passive: false });
}

/** The map from above with no perspective, so that it can be measured. It needs no WebGL. */
export function planPanel(session: Session): { element: HTMLElement; showAll(): void } {
  const { data } = session;
  const canvas = html('canvas', { role: 'img', 'aria-label': 'Floor plan' });
  const gridNote = html('span');
  const view = new PlanView();
  const fit = (): void => view.fit(session.data.planFromMap, subjectOf(session.data));
  /** What the view was last fitted to. */
  let fitted: ReportData | undefined;
  const drawing = new PlanDrawing(canvas, session, view);
  const layers: PlanLayers = { path: true, points: true, labels: true };
  let footprints: readonly Footprint[] = [];
  let pending = 0;
  const draw = (): void => {
    if (canvas.clientWidth === 0 || canvas.clientHeight === 0) return;
    if (view.isFitted && fitted !== session.data) fit();
    fitted = session.data;
    view.resize(canvas.clientWidth, canvas.clientHeight);
    const drawn = drawing.draw(layers);
    footprints = drawn.footprints;
    setChildren(gridNote, session.describeGrid(drawn.gridStep));
  };
  const redraw = (): void => {
    cancelAnimationFrame(pending);
    pending = requestAnimationFrame(draw);
  };
  steer(canvas, view, redraw);
  onTap(canvas, (x, y) => {
    const isUnder = ({ centre, outline }: Footprint): boolean =>
      Math.hypot(centre[0] - x, centre[1] - y) < PICK_RADIUS || outlineContains(outline, [x, y]);
    session.pick(footprints.find(isUnder)?.object.id);
  });
  onResize(canvas, redraw);
  session.onFrame(redraw);
  const chip = (layer: keyof PlanLayers, name: string, swatch: string): HTMLElement =>
    toggleChip(name, swatch, (shown) => {
      layers[layer] = shown;
      redraw();
    });
  const element = html(
    'div',
    { class: 'plan' },
    canvas,
    html(
      'div',
      { class: 'chips' },
      chip('path', 'Path', 'refined'),
      ...verdictKeys(data),
      (data.points || data.live) && chip('points', 'Points', 'points'),
      chip('labels', 'Labels', 'tag'),
    ),
    html('p', { class: 'hint' }, gridNote, html('span', { class: 'help' }, ' · drag to pan, scroll to zoom')),
  );
  return {
    element,
    showAll: () => {
      fit();
      redraw();
    },
  };
}
