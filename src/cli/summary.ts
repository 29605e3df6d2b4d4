import { longestSide, sidesOf } from '../export/boxes.js';
import { changesAmong, countChanges, distanceMoved } from '../export/changes.js';
import type { MapObject } from '../objects/results.js';
import type { RunResult } from '../pipeline/run/options.js';
import { clamp } from '../support/statistics.js';
import { clockOrigin, type Finding, findingsOf, formatStretch, VERDICT_MEANINGS } from '../viewer/verdict.js';
import { formatDuration } from './progress.js';
import { formatColumns, plural, printable, shellQuote } from './text.js';

const LISTED_OBJECTS = 12;
const LISTED_CHANGES = 20;
const LISTED_FINDINGS = 6;
const LISTED_STRETCHES = 4;

const UNIT_NOTES = {
  input: "in the trajectory's unit",
  m: 'in metres',
  'm (estimated)': 'in estimated metres',
} as const;

const decimalsFor = (largest: number, digits: number): number =>
  clamp(digits - 1 - Math.floor(Math.log10(largest)), 0, 12);

const positionDecimals = (objects: readonly MapObject[]): number =>
  decimalsFor(Math.max(...objects.flatMap(({ position }) => position.map(Math.abs)), Number.MIN_VALUE), 4);

function objectTable(objects: readonly MapObject[]): string {
  const longest = Math.max(...objects.map((object) => longestSide(object)?.length ?? 0));
  const decimals = positionDecimals(objects);
  const sizeCells = (object: MapObject): string[] =>
    sidesOf(object)?.map(
      ({ length, guessed }) => `${guessed ? '~' : ''}${length.toFixed(decimalsFor(longest, 3))}`,
    ) ?? ['', '', ''];
  const sized = longest > 0;
  const rows = objects.map((object) => {
    const { id, label, position, covariance, gaussian, observations, flags = [], status = 'seen' } = object;
    return [
      String(id),
      label,
      ...position.map((value) => value.toFixed(decimals)),
      Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]).toFixed(decimals),
      ...(sized ? sizeCells(object) : []),
      String(observations),
      [...new Set([...(status === 'seen' ? [] : [status]), ...(gaussian ? [] : ['not yet Gaussian']), ...flags])].join(
        ', ',
      ),
    ];
  });
  const sides = sized ? ['length', 'width', objects.some(({ box }) => box) ? 'height' : 'thickness'] : [];
  const header = ['id', 'label', 'x', 'y', 'z', '±', ...sides, 'views'];
  const table = formatColumns([header, ...rows], `rl${'r'.repeat(header.length - 2)}l`);
  const guessing = objects.some((object) => sidesOf(object)?.some(({ guessed }) => guessed));
  return guessing ? `${table}\n~ is a guess: that side of the object was never seen.` : table;
}

function describeFinding({ verdict, problem, cure, stretches }: Finding, origin: number): string {
  const listed = stretches.slice(0, LISTED_STRETCHES).map((stretch) => formatStretch(stretch, origin));
  const more = stretches.length > listed.length ? ` and ${stretches.length - listed.length} more` : '';
  const advice = cure && `\n    ${cure}`;
  return `  ${listed.join(', ')}${more} (${verdict === 'good' ? 'note' : verdict}): ${problem}${advice}`;
}

/** Nothing for a run that was not judged. */
function describeVerdict({ run: { quality }, trajectory }: RunResult): string[] {
  if (!quality) return [];
  const findings = findingsOf(quality);
  const rest = findings.length - LISTED_FINDINGS;
  const lines = [
    `Verdict: ${quality.verdict} (${VERDICT_MEANINGS[quality.verdict]}).`,
    ...findings.slice(0, LISTED_FINDINGS).map((finding) => describeFinding(finding, clockOrigin(trajectory, quality))),
    ...(rest > 0 ? [`  … and ${rest} more in the report`] : []),
  ];
  return [printable(lines.join('\n'))];
}

/** The objects found, the best seen first if there are many. */
function listObjects({ map, run, trajectory }: RunResult): string {
  const counts = `${plural(map.objects.length, 'object')} from ${plural(run.keyframes, 'keyframe')}`;
  const heading = `${counts} and ${plural(trajectory.length, 'pose')}, in ${formatDuration(run.timingsMs.total / 1000)}.`;
  if (map.objects.length === 0) return heading;
  const listed = map.objects.toSorted((a, b) => b.observations - a.observations).slice(0, LISTED_OBJECTS);
  const rest = map.objects.length - listed.length;
  const note =
    map.units === 'input' && run.odometry?.source === 'tracker' ? 'in an arbitrary unit' : UNIT_NOTES[map.units];
  const table = objectTable(listed.sort((a, b) => a.id - b.id));
  return `${heading} Lengths are ${note}.\n\n${table}${rest > 0 ? `\n… and ${rest} more in map.json` : ''}`;
}

function describeVisit({ run: { visit } }: RunResult): string[] {
  if (!visit) return [];
  const placed = visit.placed === undefined ? '' : ` ${Math.round(100 * visit.placed)}% of the frames were placed.`;
  return [
    `Found in the saved map by its ${visit.locatedBy}.${placed}${visit.locateOnly ? ' The map was left as it was.' : ''}`,
  ];
}

/** Nothing for a first visit. */
function listChanges({ map: { objects }, run }: RunResult): string[] {
  const tally = countChanges(objects);
  if (!tally || run.visit?.locateOnly) return [];
  const changes = changesAmong(objects);
  const heading = `Changes since the earlier visit: ${tally}.`;
  if (changes.length === 0) return [heading];
  const decimals = positionDecimals(objects);
  const rows = changes.slice(0, LISTED_CHANGES).map((object) => {
    const { status = '', id, label, position } = object;
    const lengths = [...position, distanceMoved(object)];
    return [status, String(id), label, ...lengths.map((length) => length?.toFixed(decimals) ?? '')];
  });
  const header = ['change', 'id', 'label', 'x', 'y', 'z', changes.some(({ former }) => former) ? 'moved by' : ''];
  const rest = changes.length - rows.length;
  return [
    heading,
    formatColumns([header, ...rows], 'lrlrrrr') + (rest > 0 ? `\n… and ${rest} more in the report` : ''),
  ];
}

/** The verdict, what was found, and what has changed. */
export const describeObjects = (result: RunResult): string =>
  [...describeVerdict(result), listObjects(result), ...describeVisit(result), ...listChanges(result)].join('\n\n');

export function describeFolder({ out, reused }: RunResult): string {
  const state = reused ? `${out} already held this run (--force repeats it).` : `Saved in ${out}.`;
  return printable(`${state} To look at it: gapslam view ${shellQuote(out.replace(/^-/, './-'))}`);
}

export function describeRun(result: RunResult): string {
  const { pathError: error } = result.run;
  const score =
    error &&
    `Path error (RMSE of ${plural(error.pairs, 'pose')} after Sim(3) alignment, in the truth's unit): ` +
      `${error.before.toPrecision(3)} before, ${error.after.toPrecision(3)} after.`;
  return [describeObjects(result), score ?? [], describeFolder(result)].flat().join('\n\n');
}
