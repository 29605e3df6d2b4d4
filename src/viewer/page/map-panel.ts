import { planPanel } from './plan/plan-panel.js';
import type { Session } from './session.js';
import { spacePanel } from './space/space-panel.js';
import { button, html } from './widgets/dom.js';

/** The 3D view and the floor plan, of which one shows at a time. */
export function mapPanel(session: Session): HTMLElement {
  const { planar, kind, live } = session.data;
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
  const [tilt, title] = live
    ? ['Up is a guess until the run ends', 'It is guessed from how the camera is held.']
    : [
        'Up was not found, so the view may be tilted',
        'The run found no floor or upright objects. Up is guessed from how the camera was held.',
      ];
  const guess = html('p', { class: 'hint tilt', title }, tilt);
  session.onChange(() => guess.toggleAttribute('hidden', !session.data.upIsGuessed));
  return html(
    'div',
    { class: 'map' },
    space.element,
    plan?.element,
    guess,
    html('div', { class: 'views' }, ...choices),
  );
}
