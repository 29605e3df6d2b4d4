/**
 * The longest dimension, in metres, of an everyday example of each COCO class, and the standard deviation of its
 * logarithm among examples. Model-written from general knowledge, not fitted to any data set. Classes whose size says
 * little (plants, tables, kites) or that move (people, animals) are left out.
 */
// biome-ignore format: a table
export const TYPICAL_SIZES: ReadonlyMap<string, readonly [metres: number, spread: number]> = new Map([
  ['bicycle', [1.7, 0.12]], ['car', [4.4, 0.12]], ['motorcycle', [2.1, 0.12]], ['bus', [11.5, 0.2]],
  ['truck', [6.5, 0.35]], ['traffic light', [0.95, 0.3]], ['fire hydrant', [0.75, 0.2]], ['stop sign', [0.75, 0.15]],
  ['parking meter', [0.5, 0.45]], ['bench', [1.6, 0.25]], ['backpack', [0.46, 0.17]], ['umbrella', [1.05, 0.45]],
  ['handbag', [0.35, 0.3]], ['suitcase', [0.65, 0.22]], ['frisbee', [0.26, 0.12]], ['skis', [1.7, 0.12]],
  ['snowboard', [1.55, 0.1]], ['sports ball', [0.19, 0.55]], ['baseball bat', [0.82, 0.1]],
  ['baseball glove', [0.3, 0.15]], ['skateboard', [0.8, 0.12]], ['surfboard', [2.1, 0.2]],
  ['tennis racket', [0.685, 0.07]], ['bottle', [0.22, 0.28]], ['wine glass', [0.2, 0.15]], ['cup', [0.115, 0.2]],
  ['fork', [0.19, 0.12]], ['knife', [0.23, 0.22]], ['spoon', [0.18, 0.22]], ['bowl', [0.165, 0.25]],
  ['banana', [0.19, 0.15]], ['apple', [0.08, 0.12]], ['sandwich', [0.14, 0.3]], ['orange', [0.078, 0.16]],
  ['broccoli', [0.15, 0.4]], ['carrot', [0.18, 0.25]], ['hot dog', [0.17, 0.17]], ['pizza', [0.3, 0.25]],
  ['donut', [0.09, 0.15]], ['cake', [0.22, 0.4]], ['chair', [0.9, 0.22]], ['couch', [2, 0.25]], ['bed', [2.1, 0.15]],
  ['toilet', [0.78, 0.15]], ['tv', [0.7, 0.42]], ['laptop', [0.36, 0.15]], ['mouse', [0.11, 0.13]],
  ['remote', [0.18, 0.22]], ['keyboard', [0.43, 0.16]], ['cell phone', [0.145, 0.14]], ['microwave', [0.5, 0.15]],
  ['oven', [0.75, 0.25]], ['toaster', [0.29, 0.17]], ['sink', [0.55, 0.28]], ['refrigerator', [1.7, 0.25]],
  ['book', [0.24, 0.22]], ['clock', [0.3, 0.5]], ['vase', [0.25, 0.45]], ['scissors', [0.19, 0.2]],
  ['teddy bear', [0.35, 0.45]], ['hair drier', [0.25, 0.17]], ['toothbrush', [0.19, 0.12]],
]);
