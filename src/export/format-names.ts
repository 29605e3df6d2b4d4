/** Each format with what it holds. Apart from the writers, so that the command line's help loads none of them. */
export const EXPORT_FORMATS = {
  json: 'the object map, as map.json (schemas/map.schema.json)',
  csv: 'one row per object, safe to open in a spreadsheet',
  ply: 'a coloured point cloud of the room, the path and the objects',
  glb: 'a glTF scene with the room, named objects and an animated camera',
  mcap: 'a Foxglove recording: scene, poses and transforms',
  colmap: 'a COLMAP text model of the keyframes and points; --out names a folder',
  g2o: 'the factor graph',
  tum: 'the path: time x y z qx qy qz qw',
  kitti: 'the path: a 3×4 matrix per row',
  euroc: 'the path: CSV with times in nanoseconds',
  svg: 'a floor plan',
} as const;

export type ExportFormat = keyof typeof EXPORT_FORMATS;
