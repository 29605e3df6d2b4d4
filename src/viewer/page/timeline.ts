import { PATH_COLOURS } from '../../export/drawing/palette.js';
import type { ReportStep } from '../report-data.js';
import { formatClock, verdictDuring } from '../verdict.js';
import { VERDICT_COLOURS } from './path-colours.js';
import type { Session } from './session.js';
import { button, freshContext, html, icon, onResize, setChildren } from './widgets/dom.js';

const STEPS_PER_SECOND = 6;
/** Playback is up to this many times slower where clouds are shrinking, which takes only a few keyframes. */
const LINGER = 3.5;
const SPEEDS = [1, 2, 4, 0.5];
/** Half the width of the slider's thumb, in pixels: its centre stops that far from each end. */
const THUMB_INSET = 6;
const CLOUD_COLOUR = '#ffb347';

const cloudsSeen = ({ seen, beliefs }: ReportStep): number =>
  beliefs.filter(({ id, gaussian }) => !gaussian && seen.includes(id)).length;

function dwellMs(step: ReportStep | undefined): number {
  const cloudShare = step?.seen.length ? cloudsSeen(step) / step.seen.length : 0;
  return (1000 / STEPS_PER_SECOND) * LINGER ** cloudShare;
}

/** One bar per step: how many objects were measured, those still held as particles on top. Above runs the verdict. */
function drawActivity(canvas: HTMLCanvasElement, session: Session): void {
  const context = freshContext(canvas);
  const { steps, quality } = session.data;
  const { clientWidth: width, clientHeight: height } = canvas;
  const pitch = (width - 2 * THUMB_INSET) / Math.max(1, steps.length);
  const barWidth = Math.min(10, pitch > 3 ? pitch - 1.2 : pitch);
  const unit = (height - 10) / Math.max(3, ...steps.map(({ seen }) => seen.length));
  steps.forEach((step, position) => {
    const { seen } = step;
    const bar = (colour: string, bottom: number, size: number): void => {
      context.fillStyle = colour;
      context.fillRect(THUMB_INSET + position * pitch - barWidth / 2, height - bottom - size, barWidth, size);
    };
    const verdict = verdictDuring(quality, { from: step.time, to: steps[position + 1]?.time ?? step.time });
    if (verdict !== 'good') {
      const [left, right] = [position, position + 1].map((place) => Math.round(THUMB_INSET + place * pitch));
      context.fillStyle = VERDICT_COLOURS[verdict];
      context.fillRect(left, 0, right - left, 2.5);
    }
    const clouds = cloudsSeen(step);
    context.globalAlpha = position <= session.position ? 0.8 : 0.25;
    bar(PATH_COLOURS.refined, 6, Math.max(1, (seen.length - clouds) * unit));
    bar(CLOUD_COLOUR, 6 + (seen.length - clouds) * unit, clouds * unit);
    context.globalAlpha = 1;
    if (session.picked && session.sees(step, session.picked.id)) bar(session.picked.colour, 0, 3);
  });
}

function readout({ data, step, frame, isFinal, isLatest }: Session): [string, string] {
  if (data.live && isLatest) return ['Now', formatClock(frame?.time ?? 0)];
  if (isFinal || !step) return ['Final map', 'after refinement'];
  const place = `${data.kind === 'graph' ? 'Pose' : 'Keyframe'} ${step.keyframe + 1}`;
  return [place, `of ${data.keyframeCount}${data.kind === 'graph' ? '' : ` · ${formatClock(step.time)}`}`];
}

interface Player {
  readonly play: HTMLElement;
  readonly speed?: HTMLElement;
  toggle(): void;
  stop(): void;
}

/** A live run plays by itself. Pausing holds its newest keyframe, and playing goes back to the present. */
function livePlayer(session: Session): Player {
  const toggle = (): void => session.seek(session.data.steps.length - Number(session.isLatest));
  const play = button({ class: 'play', title: 'Pause, or go back to the present (space)' }, toggle);
  session.watch(
    () => [session.isLatest],
    () => {
      play.setAttribute('aria-label', session.isLatest ? 'Pause' : 'Back to the present');
      setChildren(play, icon(session.isLatest ? 'pause' : 'play'));
    },
  );
  return { play, toggle, stop: () => {} };
}

function player(session: Session): Player {
  let timer: number | undefined;
  let speedIndex = 0;
  const schedule = (): number => window.setTimeout(advance, dwellMs(session.step) / SPEEDS[speedIndex]);
  const setPlaying = (playing: boolean): void => {
    clearTimeout(timer);
    timer = playing ? schedule() : undefined;
    play.setAttribute('aria-label', playing ? 'Pause' : 'Play');
    setChildren(play, icon(playing ? 'pause' : 'play'));
  };
  const advance = (): void => {
    session.seek(session.position + 1);
    if (session.isFinal) setPlaying(false);
    else timer = schedule();
  };
  const toggle = (): void => {
    if (timer === undefined && session.isFinal) session.seek(0);
    setPlaying(timer === undefined);
  };
  const changeSpeed = (): void => {
    speedIndex = (speedIndex + 1) % SPEEDS.length;
    setChildren(speed, `${SPEEDS[speedIndex]}×`);
    setPlaying(timer !== undefined);
  };
  const play = button({ class: 'play', title: 'Play or pause (space)' }, toggle);
  const speed = button({ class: 'plain speed', title: 'Playback speed' }, changeSpeed, '1×');
  setPlaying(false);
  return { play, speed, toggle, stop: () => setPlaying(false) };
}

export function timeline(session: Session): HTMLElement {
  const { play, speed, toggle, stop } = (session.data.live ? livePlayer : player)(session);
  const seek = (position: number): void => {
    stop();
    session.seek(position);
  };
  const slider = html('input', { type: 'range', min: 0, 'aria-label': 'Timeline' });
  const activity = html('canvas', { 'aria-hidden': 'true' });
  const output = html('output');
  slider.addEventListener('input', () => seek(slider.valueAsNumber));
  const onKey = (event: KeyboardEvent): void => {
    const target = event.target as Element;
    if (target.matches('input:not([type=range])') || event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === ' ' && !target.matches('button, summary')) toggle();
    else if (event.key === 'ArrowLeft') seek(session.position - 1);
    else if (event.key === 'ArrowRight') seek(session.position + 1);
    else return;
    event.preventDefault();
  };
  document.addEventListener('keydown', onKey, { signal: session.signal });
  onResize(activity, () => drawActivity(activity, session));
  session.onChange(() => drawActivity(activity, session));
  session.onFrame(() => {
    const [place, detail] = readout(session);
    slider.max = String(session.data.steps.length);
    slider.value = String(session.position);
    slider.setAttribute('aria-valuetext', `${place} ${detail}`);
    setChildren(output, html('strong', {}, place), html('span', {}, detail));
  });
  const trackHint = 'Objects measured at each step: blue if Gaussian, orange if still particles';
  return html(
    'div',
    { class: 'timeline' },
    button(
      { class: 'plain', 'aria-label': 'Step back', title: 'Step back (←)' },
      () => seek(session.position - 1),
      icon('previous'),
    ),
    play,
    button(
      { class: 'plain', 'aria-label': 'Step on', title: 'Step on (→)' },
      () => seek(session.position + 1),
      icon('next'),
    ),
    html('div', { class: 'track', title: trackHint }, activity, slider),
    output,
    speed,
  );
}
