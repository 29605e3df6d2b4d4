import { InputError } from '../support/errors.js';
import { closest } from '../support/suggest.js';

const list = (text: string): string[] => text.split(',').map((name) => name.trim());

/** Indexed by COCO's category id, 1 to 90. An id that COCO leaves unused has the name ''. */
export const COCO_91: readonly string[] = list(`,
  person, bicycle, car, motorcycle, airplane, bus, train, truck, boat, traffic light,
  fire hydrant, , stop sign, parking meter, bench, bird, cat, dog, horse, sheep,
  cow, elephant, bear, zebra, giraffe, , backpack, umbrella, , ,
  handbag, tie, suitcase, frisbee, skis, snowboard, sports ball, kite, baseball bat, baseball glove,
  skateboard, surfboard, tennis racket, bottle, , wine glass, cup, fork, knife, spoon,
  bowl, banana, apple, sandwich, orange, broccoli, carrot, hot dog, pizza, donut,
  cake, chair, couch, potted plant, bed, , dining table, , , toilet,
  , tv, laptop, mouse, remote, keyboard, cell phone, microwave, oven, toaster,
  sink, refrigerator, , book, clock, vase, scissors, teddy bear, hair drier, toothbrush`);

/** The same classes numbered from 0 without gaps, as YOLO does. */
export const COCO_80: readonly string[] = COCO_91.filter((name) => name !== '');

/** Case, underscores and spacing don't tell classes apart: `Teddy_Bear` is `teddy bear`. */
const fold = (label: string): string =>
  label
    .toLowerCase()
    .replace(/[\s_-]+/g, ' ')
    .trim();

/** They move, so they make bad landmarks. The names are those of COCO, LVIS and Open Images. */
const PEOPLE_AND_ANIMALS: ReadonlySet<string> = new Set(
  list(`person, people, human, pedestrian, rider, man, woman, boy, girl, child, baby, animal,
  alligator, baboon, bat (animal), bear, beetle, bird, black sheep, bull, bulldog, butterfly, calf, camel, cat, cattle,
  chicken (animal), cock, cockroach, colt, cougar, cow, crab (animal), crawfish, crow, cub (animal), dalmatian, deer,
  dog, dolphin, domestic ass, dove, dragonfly, duck, duckling, eagle, eel, elephant, elk, falcon, ferret, fish,
  flamingo, foal, frog, gazelle, giant panda, giraffe, goat, goldfish, goose, gorilla, grizzly, gull, hamster, heron,
  hippopotamus, hog, hornet, horse, hummingbird, kitten, koala, ladybug, lamb (animal), lion, lizard, mallard, mammoth,
  manatee, monkey, octopus (animal), ostrich, owl, parakeet, parrot, pelican, penguin, pet, pig, pigeon, polar bear,
  pony, puffer (fish), puffin, pug dog, puppy, rabbit, ram (animal), rat, rhinoceros, rodent, salmon (fish), seabird,
  seahorse, shark, sheep, shepherd dog, snake, spider, squirrel, starfish, tiger, turtle, vulture, walrus, wolf, zebra`),
);

/** They may be parked or moving. The names are those of COCO, LVIS and Open Images. */
const VEHICLES: ReadonlySet<string> = new Set(
  list(`vehicle, land vehicle, car, car (automobile), taxi, cab (taxi), convertible (automobile), jeep, limousine, minivan,
  van, police cruiser, race car, ambulance, truck, pickup truck, garbage truck, tow truck, trailer truck, fire engine,
  camper (vehicle), motor vehicle, bus, bus (vehicle), school bus, tractor (farm equipment), forklift, bulldozer, golfcart,
  golf cart, motorcycle, motorbike, motor scooter, dirt bike, bicycle, train, train (railroad vehicle), bullet train, tram,
  railcar (part of a train), passenger car (part of a train), boat, airplane, aeroplane`),
);

export const isVehicle = (label: string): boolean => VEHICLES.has(fold(label));

/**
 * Tells which labels are wanted: those in `classes`, every one for `['all']`, and by default all but people and
 * animals. With `knownLabels`, a class that is not among them is refused.
 */
export function classFilter(classes?: readonly string[], knownLabels?: readonly string[]): (label: string) => boolean {
  if (!classes?.length) return (label) => !PEOPLE_AND_ANIMALS.has(fold(label));
  const wanted = new Set(classes.map(fold));
  if (wanted.has('all')) return () => true;
  if (knownLabels) {
    const known = new Set(knownLabels.map(fold));
    const unknown = classes.find((name) => !known.has(fold(name)));
    if (unknown !== undefined) throw unknownClass(unknown, knownLabels.filter(Boolean));
  }
  return (label) => wanted.has(fold(label));
}

function unknownClass(name: string, known: readonly string[]): InputError {
  const suggestion = closest(name, known);
  const shown = known.length > 100 ? [...known.slice(0, 20), `and ${known.length - 20} more`] : known;
  const cure = suggestion ? `Did you mean "${suggestion}"?` : `Choose from: ${shown.join(', ')}.`;
  return new InputError(`--classes: there is no class "${name}". ${cure}`);
}
