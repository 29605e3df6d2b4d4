import type { Session } from '../session.js';
import { brand, countStatistic, statistic, UNIT_NAMES, warningsStatistic } from '../summary/header.js';
import { html, setChildren } from '../widgets/dom.js';
import { stateOf } from './states.js';

export function liveHeader(session: Session): HTMLElement {
  const figures = html('span', { class: 'figures' });
  const warnings = html('span', { class: 'figures' });
  session.onChange(() => {
    const { objectCount, keyframeCount, units, live: { frames = 0, dropped = 0 } = {} } = session.data;
    const { name, tone } = stateOf(session);
    const state = statistic(name, 'live');
    state.dataset.verdict = tone;
    setChildren(
      figures,
      state,
      countStatistic(objectCount, 'object'),
      countStatistic(keyframeCount, 'keyframe'),
      countStatistic(frames, 'frame'),
      statistic(dropped.toLocaleString('en'), 'dropped', undefined, dropped > 0.05 * frames ? 'caution' : ''),
      statistic(UNIT_NAMES[units], 'units'),
    );
  });
  // Apart from the rest, since a link that is made anew cannot be clicked.
  session.watch(
    () => [session.data.warnings],
    () => setChildren(warnings, warningsStatistic(session.data)),
  );
  return html('header', {}, brand(session.data), html('nav', { 'aria-label': 'Summary' }, figures, warnings));
}
