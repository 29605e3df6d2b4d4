import { planPanel } from './plan/plan-panel.js';
import type { Session } from './session.js';
import { spacePanel } from './space/space-panel.js';
import { button, html } from './widgets/dom.js';

/** The 3D view and the floor plan, of which one shows at a time. */
export function mapPanel(session: Session): HTMLElement {
  const { planar, kind, upIsGuessed } = session.data;
  const space = spacePanel(session);
  const plan = kind === 'objects' ? planPanel(session) : undefined;
  const choice = (name: string, title: string, element: HTMLElement, frame?: () => void): HTMLButtonElement => {
    const choose = (): void => {
      for (const view of [space.element, plan?.element]) view?.toggleAttribute('hidden', view !== element);
      for (const other of choices) other.setAttribute('aria-pressed', String(other === chosen));
      frame?.();
    };
    const chosen = button({ title }, choose, name);
    return chosen;
  };
  const choices = [
    choice('3D', 'Frame the scene at a slant', space.element, space.showOblique),
    ...(space.showRoom
      ? [choice('Room', 'Step back until the points are in view', space.element, space.showRoom)]
      : []),
    choice('Top', 'Frame the scene from above', space.element, space.showFromAbove),
    ...(plan ? [choice('Floor plan', 'Footprints and their sizes, to scale', plan.element, plan.showAll)] : []),
  ];
  // Without WebGL the plan is the only view, and a planar graph, which has no plan, is best seen from the top.
  choices[planar || !space.showOblique ? choices.length - 1 : 0].click();
  const guess = 'The run found no floor or upright objects. Up is guessed from how the camera was held.';
  return html(
    'div',
    { class: 'map' },
    space.element,
    plan?.element,
    upIsGuessed && html('p', { class: 'hint tilt', title: guess }, 'Up was not found, so the view may be tilted'),
    html('div', { class: 'views' }, ...choices),
  );
}
