import type { Object3D, Vector3 } from 'three';
import { boxCorners } from '../../../geometry/box.js';
import * as sim3 from '../../../geometry/sim3.js';
import { scale } from '../../../geometry/vector.js';
import { quantile } from '../../../support/statistics.js';
import type { ReportData, ReportObject } from '../../report-data.js';
import { verdictKeys } from '../path-colours.js';
import { roomPoints } from '../room-points.js';
import type { Session } from '../session.js';
import { vacatedPlace } from '../vacated.js';
import { html, onTap, setChildren } from '../widgets/dom.js';
import { toggleChip } from '../widgets/toggle-chip.js';
import { beliefLayers } from './belief-layers.js';
import { boxLayer } from './box-layer.js';
import { cameraLayer } from './camera-layer.js';
import { changeLayer } from './change-layer.js';
import { floorGrid, gridStep } from './floor.js';
import { FROM_ABOVE, obliqueDirection } from './framing.js';
import { Labels } from './labels.js';
import { pathLayer } from './path-layers.js';
import { pointLayer } from './point-layer.js';
import { isOutgrown, toView, type ViewFrame, viewFrame } from './view-frame.js';
import { Viewport } from './viewport.js';

const PATH_NAMES = { refined: 'Refined', input: 'Input', truth: 'Truth' } as const;

type Layer = readonly [name: string, swatch: string, content: Object3D, isOffered?: (data: ReportData) => boolean];

function buildLayers(session: Session, frame: ViewFrame, viewport: Viewport): Layer[] {
  const { paths, points, planar, live } = session.data;
  const { gaussians, particles, extents } = beliefLayers(session, frame);
  const layers = (['refined', 'input', 'truth'] as const).flatMap((name): Layer[] =>
    paths[name] ? [[live ? 'Path' : PATH_NAMES[name], name, pathLayer(session, frame, name)]] : [],
  );
  layers.push([planar ? 'Pose' : 'Cameras', 'camera', cameraLayer(session, frame, () => viewport.redraw())]);
  layers.push(['Gaussians, 3σ', 'belief', gaussians], ['Particles', 'particles', particles]);
  layers.push(['Boxes', 'box', boxLayer(session, frame), ({ objects }) => objects.some(({ box }) => box)]);
  layers.push(['Sizes', 'ring', extents, ({ objects }) => objects.some(({ extent, box }) => extent && !box)]);
  layers.push(['Empty places', 'vacated', changeLayer(session, frame), ({ objects }) => objects.some(vacatedPlace)]);
  if (points || live) layers.push(['Points', 'points', pointLayer(session, frame)]);
  return layers;
}

/** The subject and the points, but for the farthest: those are seen through doors and windows. */
function roomOf({ data }: Session, frame: ViewFrame): Vector3[] {
  const points = roomPoints(data).map(({ position }) => toView(frame, position));
  const reach = quantile(
    points.map((point) => point.length()),
    0.96,
  );
  return [...frame.subject, ...points.filter((point) => point.length() <= reach)];
}

/** The object with some of its surroundings. */
function surroundings({ position, box, extent, ellipsoid }: ReportObject, frame: ViewFrame): Vector3[] {
  const { semiAxes, rotation } = extent ?? ellipsoid;
  const body = box ?? { centre: position, size: scale(semiAxes, 2), rotation };
  return boxCorners({ ...body, size: scale(body.size, 1.6) }).map((corner) => toView(frame, corner));
}

function legend(session: Session, layers: readonly Layer[], labels: Labels, viewport: Viewport): HTMLElement {
  const chip = (name: string, swatch: string, show: (shown: boolean) => unknown): HTMLElement =>
    toggleChip(name, swatch, (shown) => {
      show(shown);
      viewport.redraw();
    });
  return html(
    'div',
    { class: 'chips' },
    ...layers.map(([name, swatch, content, isOffered]) => {
      const element = chip(name, swatch, (visible) => Object.assign(content, { visible }));
      session.onChange(() => element.toggleAttribute('hidden', isOffered?.(session.data) === false));
      return element;
    }),
    chip('Labels', 'tag', (shown) => labels.element.toggleAttribute('hidden', !shown)),
    ...verdictKeys(session.data),
  );
}

export interface SpacePanel {
  readonly element: HTMLElement;
  /** All are absent without WebGL. */
  readonly showOblique?: () => void;
  readonly showRoom?: () => void;
  readonly showFromAbove?: () => void;
}

export function spacePanel(session: Session): SpacePanel {
  const { data } = session;
  const canvas = html('canvas', { role: 'img', 'aria-label': '3D view of the paths and objects' });
  const context = canvas.getContext('webgl2', { antialias: true });
  if (!context) {
    const note = html('p', { class: 'empty' }, 'The 3D view needs WebGL 2, which this browser has turned off.');
    return { element: html('div', { class: 'scene' }, note) };
  }
  const frame = viewFrame(data);
  const labels = new Labels(session, frame);
  const viewport: Viewport = new Viewport(canvas, context, () =>
    labels.place(viewport.camera, canvas.clientWidth, canvas.clientHeight),
  );
  let framing = (): void => {};
  /** Remembers the reader's choice of view, to frame a growing map in the same way. */
  const choose = (show: () => void) => (): void => {
    framing = show;
    show();
  };
  // Before the layers, which then draw in the new frame.
  const refit = (): void => {
    const fresh = viewFrame(session.data);
    if (!isOutgrown(frame, fresh)) return;
    const viewFromMap = sim3.compose(fresh.viewFromMap, sim3.inverse(frame.viewFromMap));
    Object.assign(frame, fresh);
    viewport.carry((point) => toView({ viewFromMap }, point.toArray()));
    if (viewport.isFramed) framing();
  };
  session.watch(() => [session.data.paths, session.data.objects, session.data.points], refit);
  session.signal.addEventListener('abort', () => viewport.dispose());
  const layers = buildLayers(session, frame, viewport);
  viewport.scene.add(floorGrid(session, frame), ...layers.map(([, , content]) => content));
  if (data.planar) viewport.dragToPan();
  onTap(canvas, (x, y) => session.pick(labels.objectAt(x, y)));
  canvas.addEventListener(
    'dblclick',
    choose(() => viewport.closeIn(session.picked ? surroundings(session.picked, frame) : frame.subject)),
  );

  const gridNote = html('span');
  let revealed: number | undefined;
  session.onChange(() => {
    if (session.picked && session.picked.id !== revealed) viewport.reveal(toView(frame, session.picked.position));
    revealed = session.picked?.id;
    setChildren(gridNote, session.describeGrid(gridStep(session, frame)));
    viewport.redraw();
  });
  const [drag, rightDrag] = data.planar ? ['pan', 'turn'] : ['turn', 'pan'];
  const help = ` · drag to ${drag}, right-drag to ${rightDrag}, double-click to close in`;
  return {
    element: html(
      'div',
      { class: 'scene' },
      canvas,
      labels.element,
      legend(session, layers, labels, viewport),
      html('p', { class: 'hint' }, gridNote, html('span', { class: 'help' }, help)),
    ),
    showOblique: choose(() => viewport.show(frame.subject, obliqueDirection(frame, session))),
    showRoom:
      (data.points || data.live) &&
      choose(() => viewport.show(roomOf(session, frame), obliqueDirection(frame, session))),
    showFromAbove: choose(() => viewport.show(frame.subject, FROM_ABOVE)),
  };
}
