import type { ReportData } from '../report-data.js';
import { keyframePanel } from './keyframe/keyframe-panel.js';
import { mapPanel } from './map-panel.js';
import { objectList } from './objects/object-list.js';
import { Session } from './session.js';
import { header } from './summary/header.js';
import { runCards } from './summary/run-cards.js';
import { verdictBanner } from './summary/verdict-banner.js';
import { timeline } from './timeline.js';
import { html } from './widgets/dom.js';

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
