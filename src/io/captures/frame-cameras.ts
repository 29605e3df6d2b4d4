import { type Camera, resizeCamera } from '../../geometry/camera.js';
import type { Warn } from '../../support/errors.js';
import { type Calibration, type CameraFile, completeCamera, fitCameraToImage } from '../camera/calibration.js';
import { type Size, sameSize } from '../image-size.js';
import { matchNames, type NamedFrames } from '../time/match-recorded.js';
import { nearestIndex, overlap } from '../time/time-search.js';
import type { RecordedLens } from './capture.js';

export const varies = ({ views }: RecordedLens): boolean => {
  const first = JSON.stringify(views[0].calibration);
  return views.some(({ calibration }) => calibration !== views[0].calibration && JSON.stringify(calibration) !== first);
};

/** The camera of each view, for frames of one size. Where the views have sizes of their own, the frames are stretched. */
export function camerasOfViews({ file, views }: RecordedLens, size: Size, warn?: Warn): Camera[] {
  const complete = new Map<Calibration, CameraFile>(
    views.map(({ calibration }) => [calibration, completeCamera(calibration, file)]),
  );
  const all = [...complete.values()];
  const mixed = all.some((camera) => !camera.sizeGuessed && !sameSize(camera, all[0]));
  const fit = (camera: CameraFile, index: number): Camera =>
    mixed
      ? resizeCamera(camera, size.width, size.height)
      : fitCameraToImage(camera, size.width, size.height, file, index === 0 ? warn : undefined);
  const fitted = new Map([...complete].map(([calibration, camera], index) => [calibration, fit(camera, index)]));
  return views.map(({ calibration }) => fitted.get(calibration) as Camera);
}

/** For each frame, the view that is its own or else the nearest. Undefined if nothing ties the views to the frames. */
export function viewsOfFrames(
  { views }: RecordedLens,
  frames: NamedFrames,
  trustNumbers: boolean,
): number[] | undefined {
  const nearest = (keys: readonly number[], wanted: readonly number[]): number[] =>
    wanted.map((key) => nearestIndex(keys, key));
  const positions = [...frames.times.keys()];
  const named = matchNames(views, frames);
  if (named) {
    const found = named
      .flatMap((frame, view) => (frame === undefined ? [] : { frame, view }))
      .sort((a, b) => a.frame - b.frame);
    return nearest(
      found.map(({ frame }) => frame),
      positions,
    ).map((rank) => found[rank].view);
  }
  if (views[0].rateAssumed)
    return trustNumbers
      ? nearest(
          views.map(({ frame }) => frame as number),
          frames.numbers ?? positions,
        )
      : undefined;
  const times = views.map(({ time }) => time);
  return overlap(times, frames.times) > 0 ? nearest(times, frames.times) : undefined;
}
