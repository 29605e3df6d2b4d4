import { best } from '../../../support/best.js';
import { type Finding, findingsOf, formatStretch, type Stretch, VERDICT_MEANINGS } from '../../verdict.js';
import type { Session } from '../session.js';
import { button, html, icon } from '../widgets/dom.js';

function stretchButton(session: Session, stretch: Stretch): HTMLElement {
  const { steps } = session.data;
  const middle = (stretch.from + stretch.to) / 2;
  const show = (): void =>
    session.seek(best([...steps.keys()], (position) => -Math.abs(steps[position].time - middle)) ?? 0);
  return button({ class: 'stretch', title: 'Show the middle of this stretch' }, show, formatStretch(stretch));
}

function findingRow(session: Session, { verdict, problem, cure, stretches }: Finding): HTMLElement {
  return html(
    'li',
    { 'data-verdict': verdict },
    html('span', { class: 'grade' }, verdict === 'good' ? 'note' : verdict),
    html(
      'p',
      {},
      ...stretches.map((stretch) => stretchButton(session, stretch)),
      problem,
      ' ',
      html('span', { class: 'cure' }, cure),
    ),
  );
}

/** The reasons for the run's verdict, where it has any. */
export function verdictBanner(session: Session): HTMLElement | undefined {
  const { quality } = session.data;
  if (!quality || quality.reasons.length === 0) return undefined;
  const { verdict } = quality;
  return html(
    'section',
    { class: 'verdict', id: 'verdict', 'data-verdict': verdict, 'aria-label': 'Verdict' },
    html(
      'h2',
      {},
      icon(verdict === 'good' ? 'check' : 'warning'),
      html('span', {}, html('strong', {}, verdict), html('span', { class: 'note' }, VERDICT_MEANINGS[verdict])),
    ),
    html('ul', {}, ...findingsOf(quality).map((finding) => findingRow(session, finding))),
  );
}
