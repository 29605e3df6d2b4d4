import { distance } from '../../geometry/vector.js';
import type { Random } from '../../support/random.js';
import { median } from '../../support/statistics.js';
import type { MapObject } from '../results.js';
import { Grower, reassign, type Survey, scoreOf } from './association.js';
import { orderInDepth } from './occlusion.js';
import type { Outline } from './outlines/views.js';
import { dropGhosts, dropUnsupported, mergeDuplicates } from './pruning.js';
import { solidOf } from './solid.js';
import { estimateMetre, findSupports } from './supports.js';
import { classOfTrack, refit, reshape, startTrack, type Track } from './track.js';
import {
  type Clue,
  cluesFromCameras,
  cluesFromFeet,
  cluesFromObjects,
  cluesFromPlanes,
  solveUp,
  type Up,
} from './up.js';

const ROUNDS = 3;
/** The centres of furniture's masks can mislead GAPSLAM, so its object is trusted if one solid scores this on them. */
const TRUSTED_FURNITURE = 0.65;

/** A track for each Gaussian object of GAPSLAM. The others are found again from their outlines. */
function inheritedTracks(survey: Survey): Track[] {
  const byObject = new Map<MapObject, Outline[]>();
  for (const [outline, object] of survey.given) {
    const outlines = byObject.get(object) ?? [];
    if (object.gaussian && outlines.at(-1)?.view !== outline.view)
      byObject.set(object, outlines).get(object)?.push(outline);
  }
  return [...byObject].flatMap(([origin, outlines]) => {
    const track = startTrack(outlines, distance(origin.position, outlines[0].view.centre), survey.setting);
    const { half, rotation, build } = track.solid;
    Object.assign(track, { origin, solid: solidOf(origin.position, half, rotation, build) });
    reshape(track, survey.setting, 12);
    const fits = (): boolean => median(outlines.map((outline) => scoreOf(survey, track, outline))) > TRUSTED_FURNITURE;
    return !classOfTrack(track).standsOnFloor || fits() ? [track] : [];
  });
}

/** Improves what holds for all objects, from the objects as they stand. */
function settle(survey: Survey, sceneClues: readonly Clue[]): Up {
  const known = survey.tracks.filter(({ outlines }) => outlines.length > 4);
  const found = solveUp(
    [...sceneClues, ...cluesFromFeet(known, survey.setting, sceneClues), ...cluesFromObjects(known, survey.setting)],
    survey.setting.up,
  );
  survey.setting = { ...survey.setting, up: found.up, logMetre: estimateMetre(survey.tracks) };
  for (const track of survey.tracks) refit(track, survey.setting);
  return found;
}

/** Fills `survey.tracks`, and gives the direction of up. An object needs `enough` detections, if as many views saw it. */
export function runSurvey(survey: Survey, enough: number, random: Random): Up {
  const cameras = cluesFromCameras(survey.views);
  const sceneClues = [...cluesFromPlanes(survey.views, cameras, random), ...cameras];
  survey.setting = { ...survey.setting, up: solveUp(sceneClues).up };
  orderInDepth(survey);
  survey.tracks = inheritedTracks(survey);
  settle(survey, sceneClues);
  const spent = new Set<Outline>();
  const shapedWith = new Map<Track, number>();
  new Grower(survey).extendAll();
  for (let round = 0; round < ROUNDS; round++) {
    new Grower(survey).growAll(spent);
    orderInDepth(survey);
    settle(survey, sceneClues);
    mergeDuplicates(survey);
    dropGhosts(survey);
    findSupports(survey);
    for (const track of survey.tracks) {
      const changed = Math.abs(track.outlines.length - (shapedWith.get(track) ?? 0)) > 0.1 * track.outlines.length;
      if (changed || round === ROUNDS - 1) reshape(track, survey.setting);
      else refit(track, survey.setting);
      shapedWith.set(track, track.outlines.length);
    }
    reassign(survey);
  }
  orderInDepth(survey);
  const up = settle(survey, sceneClues);
  mergeDuplicates(survey);
  dropUnsupported(survey, enough);
  findSupports(survey);
  for (const track of survey.tracks) refit(track, survey.setting);
  return up;
}
