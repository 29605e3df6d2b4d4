import type { View } from './elements.js';
import { type Follower, follow } from './followers.js';
import type { Scene } from './scene.js';

/**
 * Takes out of the scene the followers that are not needed, and gives them in their order. One that stays, but whose
 * leader goes, is tied to the keyframes on either side of it.
 */
export function releaseFollowers(scene: Scene, isNeeded: (view: View) => boolean): Follower[] {
  scene.allViews();
  const { views, followers } = scene;
  const all = followers.splice(0);
  const released = all.filter(({ view }) => !isNeeded(view));
  const gone = new Set(released.map(({ view }) => view));
  for (const follower of all) {
    const { view, before, after } = follower;
    if (gone.has(view)) continue;
    if (gone.has(before.leader) || gone.has(after.leader)) {
      const index = views.findLastIndex(({ time }) => time <= view.time);
      followers.push(follow(view, views[Math.max(0, index)], views[index + 1] ?? views[index]));
    } else followers.push(follower);
  }
  return released;
}
