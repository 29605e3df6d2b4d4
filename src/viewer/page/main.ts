import type { ReportData } from '../report-data.js';
import { html } from './dom.js';
import { header } from './header.js';
import { keyframePanel } from './keyframe-panel.js';
import { mapPanel } from './map-panel.js';
import { objectList } from './object-list.js';
import { runCards } from './run-cards.js';
import { Session } from './session.js';
import { timeline } from './timeline.js';
import { verdictBanner } from './verdict-banner.js';

const data: ReportData = JSON.parse(document.getElementById('report-data')?.textContent ?? '');
const session = new Session(data);
const keyframe = keyframePanel(session);
const stage = html('section', { class: 'panel stage', 'aria-label': 'Map' }, mapPanel(session), timeline(session));

const main = html('main', { class: keyframe ? 'with-keyframe' : undefined }, stage, keyframe, objectList(session));

document.body.append(
  html('div', { class: 'first-screen' }, header(session), verdictBanner(session), main),
  runCards(data),
);
// Canvases do not redraw by themselves when the font arrives.
void document.fonts.ready.then(() => session.seek(session.position));
