import { LiveView, type LiveViewOptions } from '../../../src/pipeline/serve/live-view.js';
import type { LiveStatus } from '../../../src/viewer/report-data.js';
import { camera, HOSTILE_LABEL, trajectory } from '../../export/known-run.js';
import { BACKDROP, knownReport } from '../../viewer/known-report.js';

export const image = {
  ...camera,
  channels: 3 as const,
  data: new Uint8Array(camera.width * camera.height * 3).fill(BACKDROP),
};

/** Plays the known run into a live view, a keyframe at a time and round and round. */
export async function knownFeed(options: Partial<LiveViewOptions> = {}) {
  const { keyframes, result, points = [] } = knownReport;
  const feed = { count: 0, reads: 0, state: 'tracking' as LiveStatus['state'], warnings: [] as string[] };
  const poseAt = (index: number) => ({ ...trajectory[index % trajectory.length], time: index / 4 });
  const view = await LiveView.open({
    title: HOSTILE_LABEL,
    status: () => ({ state: feed.state, frames: 7 * feed.count, dropped: 0 }),
    path: async () => Array.from({ length: feed.count }, (_, index) => poseAt(index)),
    points: () => {
      feed.reads++;
      return feed.count > 0 ? points : [];
    },
    warn: (message) => feed.warnings.push(message),
    ...options,
  });
  const play = async (count: number, withImages = true) => {
    for (const end = feed.count + count; feed.count < end; feed.count++) {
      const index = feed.count % trajectory.length;
      const objects = result.history[index].beliefs.map(({ particles, ...belief }) => ({
        ...{ ...belief, box: undefined, extent: undefined, observations: feed.count + 1 },
        samples:
          particles &&
          Array.from(
            { length: 100 },
            (_, at) => [particles[3 * at], particles[3 * at + 1], particles[3 * at + 2]] as const,
          ),
      }));
      const keyframe = { ...keyframes[index], ...poseAt(feed.count), fates: result.fates[index], objects };
      view.showFrame({ ...poseAt(feed.count), image, camera });
      view.showKeyframe({ ...keyframe, image: withImages ? image : undefined });
      await new Promise((resolve) => setTimeout(resolve, withImages ? 20 : 0));
    }
  };
  return Object.assign(feed, { view, play });
}
