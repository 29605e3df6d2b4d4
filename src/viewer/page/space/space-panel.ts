import type { Object3D } from 'three';
import { unpackPoints } from '../../packed-points.js';
import type { ReportObject } from '../../report-data.js';
import { button, html } from '../dom.js';
import { formatLengths } from '../format.js';
import type { Session } from '../session.js';
import { toggleChip } from '../toggle-chip.js';
import { beliefLayers } from './belief-layers.js';
import { cameraLayer } from './camera-layer.js';
import { dotMaterial, dots } from './drawables.js';
import { floorGrid } from './floor.js';
import { FROM_ABOVE, obliqueDirection } from './framing.js';
import { Labels } from './labels.js';
import { pathLayer } from './path-layers.js';
import { toView, type ViewFrame, viewFrame } from './view-frame.js';
import { Viewport } from './viewport.js';

const PATH_NAMES = { refined: 'Refined', input: 'Input', truth: 'Truth' } as const;
/** A press that moves further than this many pixels is a drag, not a click. */
const CLICK_SLACK = 4;

type Layer = readonly [name: string, swatch: string, content: Object3D];

function buildLayers(session: Session, frame: ViewFrame, viewport: Viewport): Layer[] {
  const { paths, points, objects, planar } = session.data;
  const { gaussians, particles, extents } = beliefLayers(session, frame);
  const layers = (['refined', 'input', 'truth'] as const).flatMap((name): Layer[] =>
    paths[name] ? [[PATH_NAMES[name], name, pathLayer(session, frame, name, paths[name])]] : [],
  );
  layers.push([planar ? 'Pose' : 'Cameras', 'camera', cameraLayer(session, frame, () => viewport.redraw())]);
  layers.push(['Gaussians, 3σ', 'belief', gaussians], ['Particles', 'particles', particles]);
  if (objects.some(({ extent }) => extent)) layers.push(['Sizes', 'ring', extents]);
  if (points) {
    const cloud = {
      points: unpackPoints(points).map((point) => toView(frame, point)),
      colour: '#9aa7c0',
      opacity: 0.65,
    };
    layers.push(['Points', 'points', Object.assign(dots([cloud], dotMaterial(1.6)), { renderOrder: -1 })]);
  }
  return layers;
}

function pickOnClick(canvas: HTMLCanvasElement, labels: Labels, session: Session): void {
  let pressed = { x: 0, y: 0 };
  canvas.addEventListener('pointerdown', ({ offsetX, offsetY }) => {
    pressed = { x: offsetX, y: offsetY };
  });
  canvas.addEventListener('click', ({ offsetX, offsetY }) => {
    if (Math.hypot(offsetX - pressed.x, offsetY - pressed.y) <= CLICK_SLACK)
      session.pick(labels.objectAt(offsetX, offsetY));
  });
}

function legend(layers: readonly Layer[], labels: Labels, viewport: Viewport): HTMLElement {
  const chip = (name: string, swatch: string, show: (shown: boolean) => unknown): HTMLElement =>
    toggleChip(name, swatch, (shown) => {
      show(shown);
      viewport.redraw();
    });
  return html(
    'div',
    { class: 'chips' },
    ...layers.map(([name, swatch, content]) => chip(name, swatch, (visible) => Object.assign(content, { visible }))),
    chip('Labels', 'tag', (shown) => labels.element.toggleAttribute('hidden', !shown)),
  );
}

export function scenePanel(session: Session): HTMLElement {
  const { data } = session;
  const canvas = html('canvas', { role: 'img', 'aria-label': '3D view of the paths and objects' });
  const context = canvas.getContext('webgl2', { antialias: true });
  if (!context) {
    return html(
      'div',
      { class: 'scene' },
      html('p', { class: 'empty' }, 'The 3D view needs WebGL 2, which this browser has turned off.'),
    );
  }
  const frame = viewFrame(data);
  const labels = new Labels(session, frame);
  const viewport: Viewport = new Viewport(canvas, context, () =>
    labels.place(viewport.camera, canvas.clientWidth, canvas.clientHeight),
  );
  const layers = buildLayers(session, frame, viewport);
  viewport.scene.add(floorGrid(frame), ...layers.map(([, , content]) => content));
  const oblique = obliqueDirection(frame, data);
  viewport.show(frame.subject, data.planar ? FROM_ABOVE : oblique);
  if (data.planar) viewport.dragToPan();
  pickOnClick(canvas, labels, session);

  let revealed: ReportObject | undefined;
  session.onChange(() => {
    if (session.picked && session.picked !== revealed) viewport.reveal(toView(frame, session.picked.position));
    revealed = session.picked;
    viewport.redraw();
  });
  const [drag, rightDrag] = data.planar ? ['pan', 'turn'] : ['turn', 'pan'];
  const gridNote = `Grid ${formatLengths([frame.gridStep], data.units)}${data.units === 'input' ? ', in input units' : ''}`;
  return html(
    'div',
    { class: 'scene' },
    canvas,
    labels.element,
    legend(layers, labels, viewport),
    html(
      'div',
      { class: 'views' },
      button({ title: 'Frame the scene at a slant' }, () => viewport.show(frame.subject, oblique), '3D'),
      button({ title: 'Frame the scene from above' }, () => viewport.show(frame.subject, FROM_ABOVE), 'Top'),
    ),
    html(
      'p',
      { class: 'hint' },
      gridNote,
      html('span', {}, ` · drag to ${drag}, right-drag to ${rightDrag}, scroll to zoom`),
    ),
  );
}
