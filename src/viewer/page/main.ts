import type { ReportData } from '../report-data.js';
import { html } from './dom.js';
import { header } from './header.js';
import { keyframePanel } from './keyframe-panel.js';
import { objectList } from './object-list.js';
import { runCards } from './run-cards.js';
import { Session } from './session.js';
import { scenePanel } from './space/space-panel.js';
import { timeline } from './timeline.js';

const data: ReportData = JSON.parse(document.getElementById('report-data')?.textContent ?? '');
const session = new Session(data);
const keyframe = keyframePanel(session);
const stage = html('section', { class: 'panel stage', 'aria-label': 'Map' }, scenePanel(session), timeline(session));

document.body.append(
  header(data),
  html('main', { class: keyframe ? 'with-keyframe' : undefined }, stage, keyframe, objectList(session)),
  runCards(data),
);
// Canvases do not redraw by themselves when the font arrives.
void document.fonts.ready.then(() => session.seek(session.position));
