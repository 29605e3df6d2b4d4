import { longestSide } from '../../../export/boxes.js';
import type { ReportObject } from '../../report-data.js';
import type { Session } from '../session.js';
import { button, html } from '../widgets/dom.js';

/** Lets a reader who knows one object's size read the whole page in metres. */
export function rulerForm(session: Session, object: ReportObject): HTMLElement | undefined {
  const side = longestSide(object);
  if (session.data.live || session.data.units === 'm' || !side || side.guessed) return undefined;
  const { ruler } = session;
  if (ruler?.id === object.id) {
    const flag = `--scale-size ${object.id}=${Number((100 * side.length * ruler.metresPerUnit).toPrecision(6))}cm`;
    return html(
      'p',
      { class: 'ruler note' },
      html('span', {}, 'This sets the scale of the page. To export at that scale: ', html('code', {}, flag)),
      button({}, () => session.setRuler(undefined), 'Undo'),
    );
  }
  const input = html('input', { type: 'number', min: 0.01, step: 'any', required: '' });
  const form = html(
    'form',
    { class: 'ruler note', title: "If you know this object's size, every length can be shown in metres" },
    html('label', {}, 'Longest side', input, 'cm'),
    html('button', {}, 'Set scale'),
  );
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    session.setRuler({ id: object.id, metresPerUnit: input.valueAsNumber / 100 / side.length });
  });
  return form;
}
