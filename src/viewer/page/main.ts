import type { ReportData } from '../report-data.js';
import { keyframePanel } from './keyframe/keyframe-panel.js';
import { follow } from './live/follow.js';
import { liveHeader } from './live/live-header.js';
import { mapPanel } from './map-panel.js';
import { objectList } from './objects/object-list.js';
import { Session } from './session.js';
import { header } from './summary/header.js';
import { runCards } from './summary/run-cards.js';
import { verdictBanner } from './summary/verdict-banner.js';
import { timeline } from './timeline.js';
import { html } from './widgets/dom.js';

function show(data: ReportData): Session {
  const session = new Session(data);
  const keyframe = keyframePanel(session);
  const stage = html('section', { class: 'panel stage', 'aria-label': 'Map' }, mapPanel(session), timeline(session));
  const main = html('main', { class: keyframe ? 'with-keyframe' : undefined }, stage, keyframe, objectList(session));
  const top = data.live ? liveHeader(session) : header(session);
  document.body.replaceChildren(
    html('div', { class: 'first-screen' }, top, verdictBanner(session), main),
    runCards(session),
  );
  // Canvases do not redraw by themselves when the font arrives.
  void document.fonts.ready.then(() => session.seek(session.position));
  return session;
}

const session = show(JSON.parse(document.getElementById('report-data')?.textContent ?? ''));
if (session.data.live) {
  void follow(session).then((report) => {
    if (!report) return;
    session.end();
    show(report);
  });
}
