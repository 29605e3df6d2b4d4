import { InputError } from '../../../support/errors.js';
import { quote } from '../../../support/text.js';
import type { Calibration } from '../../camera/calibration.js';
import type { RecordedLens } from '../capture.js';
import { type CameraInfo, frameName } from './messages.js';
import type { ImageTopic, Survey } from './survey.js';
import { chooseTopic } from './topics.js';

/** A rectified image has the projection P and no distortion; any other has K and D. */
function calibrationOf(info: CameraInfo, rectified: boolean, file: string): Calibration {
  const [k = [], d = [], p = []] = [info.K ?? info.k, info.D ?? info.d, info.P ?? info.p];
  const usesP = rectified && p[0] > 0;
  const [fx, fy, cx, cy] = usesP ? [p[0], p[5], p[2], p[6]] : [k[0], k[4], k[2], k[5]];
  const terms = usesP ? [] : Array.from(d);
  const distortion = terms.slice(0, terms.findLastIndex((term) => term !== 0) + 1);
  const fisheye = !usesP && /equidistant|fisheye|kannala/i.test(info.distortion_model);
  const known = fisheye || /^(plumb.bob|rational.polynomial|radtan|brown.conrady|)$/i.test(info.distortion_model);
  if ((distortion.length > 0 && !known) || distortion.length > (fisheye ? 4 : 8)) {
    const model = `${quote(info.distortion_model)} with ${distortion.length} terms`;
    throw new InputError(`the lens model ${model} is not supported. Give a calibration with --camera.`, { file });
  }
  // The calibration is of the whole sensor, of which the image may be a region, binned.
  const [x, y] = [info.binning_x || 1, info.binning_y || 1];
  const region = info.roi.width > 0 && info.roi.height > 0 ? info.roi : { ...info, x_offset: 0, y_offset: 0 };
  const size = { width: Math.floor(region.width / x), height: Math.floor(region.height / y) };
  return {
    fx: fx / x,
    fy: fy / y,
    cx: (cx - region.x_offset + 0.5) / x - 0.5,
    cy: (cy - region.y_offset + 0.5) / y - 0.5,
    model: fisheye ? 'fisheye' : 'pinhole',
    distortion,
    size: size.width > 0 ? size : undefined,
  };
}

/** The calibration of these images: in their namespace, else of their frame, else the only one of a lone camera. */
function infoTopicOf({ infos, images }: Survey, image: ImageTopic | undefined, file: string): string | undefined {
  const all = [...infos.keys()];
  if (!image)
    return chooseTopic({ all, likely: all }, { flag: 'a tool that filters bags', what: 'calibrations' }, file);
  const stem = image.topic.replace(/\/compressed$/, '');
  const named = [`${stem}/camera_info`, stem.replace(/[^/]*$/, 'camera_info')].find((topic) => infos.has(topic));
  const ofFrame = all.filter((topic) => frameName(infos.get(topic)?.[0].info.header.frame_id ?? '') === image.frame);
  return named ?? (ofFrame.length === 1 ? ofFrame[0] : all.length === 1 && images.size === 1 ? all[0] : undefined);
}

export function bagLens(survey: Survey, image: ImageTopic | undefined, file: string): RecordedLens | undefined {
  const topic = infoTopicOf(survey, image, file);
  const rectified = /(?<![a-z])rect/i.test(image?.topic ?? '');
  // A camera that was never calibrated publishes zeros.
  const views = (survey.infos.get(topic ?? '') ?? [])
    .filter(({ info }) => (info.K ?? info.k ?? [])[0] > 0)
    .flatMap(({ info, times }) => {
      const calibration = calibrationOf(info, rectified, file);
      return times.map((time) => ({ time, calibration }));
    });
  return views.length > 0 ? { file, within: topic, views: views.sort((a, b) => a.time - b.time) } : undefined;
}
