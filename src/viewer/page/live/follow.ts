import { LIVE_LIMITS } from '../../limits.js';
import { type Change, UPDATES_PATH, type Update } from '../../live/updates.js';
import type { ReportData } from '../../report-data.js';
import type { Session } from '../session.js';
import { loadImage } from '../widgets/load-image.js';

const RETRY_MS = 1000;

/** Undefined if the page was shown or hidden meanwhile, which changes the question. */
async function ask(query: Record<string, string>): Promise<Update | undefined> {
  const asking = new AbortController();
  const { signal } = asking;
  document.addEventListener('visibilitychange', () => asking.abort(), { signal });
  try {
    const search = new URLSearchParams({ ...query, ...(document.hidden && { hidden: '' }) });
    const response = await fetch(`${UPDATES_PATH}?${search}`, { signal });
    return await response.json();
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    asking.abort();
  }
}

/** Settles once the browser has drawn, or soon if it draws nothing because the page is hidden. */
const drawn = (): Promise<unknown> =>
  new Promise((resolve) => {
    if (!document.hidden) requestAnimationFrame(() => setTimeout(resolve));
    setTimeout(resolve, document.hidden ? 0 : RETRY_MS);
  });

/** What has not changed keeps its identity, so that it is not drawn again. */
function merge(old: ReportData, changes: readonly Change[], crops: Map<number, string>): ReportData {
  let data = old;
  for (const change of changes) {
    if ('data' in change) data = { ...data, ...change.data };
    if ('step' in change) {
      const steps = [...data.steps, change.step].slice(-LIVE_LIMITS.steps);
      data = { ...data, steps, keyframeCount: change.step.keyframe + 1 };
    }
    if ('crop' in change) {
      crops.delete(change.crop.id);
      crops.set(change.crop.id, change.crop.url);
    }
  }
  // A picture can come before its object, so those of objects that are gone are let go by age.
  const ids = new Set(data.objects.map(({ id }) => id));
  for (const id of [...crops.keys()].filter((id) => !ids.has(id)).slice(0, -LIVE_LIMITS.steps)) crops.delete(id);
  return data.objects.every(({ id, crop }) => crop === crops.get(id))
    ? data
    : { ...data, objects: data.objects.map((object) => ({ ...object, crop: crops.get(object.id) })) };
}

/** Keeps the session up to date until the run ends, and gives its report if it wrote one. */
export async function follow(session: Session): Promise<ReportData | null> {
  const query = { page: Math.random().toString(36).slice(2), run: '', since: '0' };
  const crops = new Map<number, string>();
  for (;;) {
    const update = await ask(query).catch(() => {
      session.setLink('broken');
      return new Promise<undefined>((resolve) => setTimeout(resolve, RETRY_MS));
    });
    if (!update) continue;
    if (query.run && update.run !== query.run) {
      location.reload();
      return null;
    }
    const { changes, run, version } = update;
    Object.assign(query, { run, since: String(version) });
    const end = changes.find((change) => 'end' in change);
    if (end?.end) return end.end;
    const frame = changes.find((change) => 'frame' in change)?.frame;
    // Decoded first, so that the picture and what is drawn over it change together.
    if (session.isLatest) await loadImage(frame?.image);
    session.grow(merge(session.data, changes, crops), frame);
    session.setLink(end ? 'ended' : 'open');
    if (end) return null;
    await drawn();
  }
}
