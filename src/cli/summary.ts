import type { MapObject } from '../objects/results.js';
import type { RunResult } from '../pipeline/run/options.js';
import { formatDuration } from './progress.js';
import { formatColumns, plural, printable, shellQuote } from './text.js';

const LISTED_OBJECTS = 12;

const UNIT_NOTES = {
  input: "in the trajectory's unit",
  m: 'in metres',
  'm (estimated)': 'in estimated metres',
} as const;

function objectTable(objects: readonly MapObject[]): string {
  const size = Math.max(...objects.flatMap(({ position }) => position.map(Math.abs)), Number.MIN_VALUE);
  const decimals = Math.min(12, Math.max(0, 3 - Math.floor(Math.log10(size))));
  const rows = objects.map(({ id, label, position, covariance, gaussian, observations, flags = [] }) => [
    String(id),
    label,
    ...position.map((value) => value.toFixed(decimals)),
    Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]).toFixed(decimals),
    String(observations),
    [...(gaussian ? [] : ['not yet Gaussian']), ...flags].join(', '),
  ]);
  return formatColumns([['id', 'label', 'x', 'y', 'z', '±', 'views'], ...rows], 'rlrrrrrl');
}

/** The objects found, the best seen first if there are many. */
export function describeObjects({ map, run, trajectory }: RunResult): string {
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
