import type { Command } from 'commander';

/** Adds the flags whose parsed values make up a `MetricOptions`. */
export function addScaleOptions(command: Command): Command {
  return command
    .optionsGroup('Metres and up (name an object by its id or label):')
    .option('--scale-distance <A,B=length>', 'the distance between two objects\' centres, e.g. "bowl,cup=45cm"')
    .option('--scale-size <A=length>', 'the longest dimension of one object, e.g. "keyboard=44cm"')
    .option('--scale-reference <file>', 'take the scale and frame of this trajectory, which is in metres')
    .option('--scale-typical', "estimate the scale from the usual sizes of the objects' classes")
    .option('--scale-factor <metres>', 'metres per unit; 1 says that the trajectory is in metres', Number)
    .option(
      '--up <what>',
      'turn the map so that +z is up: "scene", "cameras", "level:A,B,C", an axis ("-y") or "x,y,z"',
    )
    .optionsGroup('Options:');
}
